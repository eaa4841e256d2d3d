# A base station. Its corrections come out on `rtcm_out`, given rtcm_msgs or mavros_msgs.
# State its position once with the set_rtk_mode service, then call save_config and reboot.
# Or have a newer receiver survey its position: call the survey_in service. To survey whenever the
# driver connects, add `FIX BASE 60 3` (seconds, metres) to startup_commands.
/**:
  ros__parameters:
    frames.prefix: base_station
    startup_commands: [RTKTYPE BASE]
    rates: {ins: 1.0, position: 1.0, heading: 1.0}
    logs:
      imu: false
      extra:
        - RTCM1006 ONTIME 5
        - RTCM1033 ONTIME 10
        - RTCM1074 ONTIME 1
        - RTCM1084 ONTIME 1
        - RTCM1094 ONTIME 1
        - RTCM1114 ONTIME 1
        - RTCM1124 ONTIME 1
        - RTCM1230 ONTIME 10
