<?xml version="1.0"?>
<package format="3">
  <name>px4_msgs</name>
  <version>1.17.0</version>
  <description>Stands in for PX4's package in tests: the fields of the few messages that Regain uses</description>
  <maintainer email="maintainers@regain.invalid">The Regain contributors</maintainer>
  <license>MIT</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
