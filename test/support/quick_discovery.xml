<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS can miss a new node's greeting. It then finds the node at the next announcement,
     which is 3 s away by default. This only makes the announcements more frequent. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="quick_discovery" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <leaseAnnouncement>
            <sec>0</sec>
            <nanosec>200000000</nanosec>
          </leaseAnnouncement>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
