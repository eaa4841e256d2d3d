<?xml version="1.0"?>
<!-- Where the receiver is on a robot. Measure yours as docs/frames.md shows. -->
<robot name="example_robot">
  <link name="base_link"/>
  <link name="bynav_imu"/>
  <link name="bynav_ant1"/>
  <link name="bynav_ant2"/>
  <!-- The IMU's x lies along the Y arrow on the enclosure. -->
  <joint name="bynav_imu" type="fixed">
    <parent link="base_link"/>
    <child link="bynav_imu"/>
    <origin xyz="1.0 0 0.5" rpy="0 0 0"/>
  </joint>
  <joint name="bynav_ant1" type="fixed">
    <parent link="base_link"/>
    <child link="bynav_ant1"/>
    <origin xyz="0.4 -0.1 1.7"/>
  </joint>
  <joint name="bynav_ant2" type="fixed">
    <parent link="base_link"/>
    <child link="bynav_ant2"/>
    <origin xyz="1.9 -0.1 1.7"/>
  </joint>
</robot>
