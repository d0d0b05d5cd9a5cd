<?xml version="1.0"?>
<package format="3">
  <name>mavros_msgs</name>
  <version>2.12.0</version>
  <description>Stands in for MAVROS's package in tests: the fields of the few messages that Regain uses</description>
  <maintainer email="maintainers@regain.invalid">The Regain contributors</maintainer>
  <license>MIT</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <depend>geometry_msgs</depend>
  <depend>std_msgs</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
