# A base station. Its corrections come out on `rtcm_out`, given rtcm_msgs or mavros_msgs.
# Give it its role and position once with `bynav base`, or with the services set_rtk_mode or
# survey_in, and then save_config and reboot. An X1, A1 or C1 sends no corrections before that.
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
