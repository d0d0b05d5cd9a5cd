# Lets colcon build the nodes and the regain command, by calling cargo.
cmake_minimum_required(VERSION 3.16)
project(regain NONE)

find_package(ament_cmake_core REQUIRED)
find_program(CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" REQUIRED)

get_filename_component(workspace "${PROJECT_SOURCE_DIR}/.." REALPATH)
set(REGAIN_TARGET_DIR "${PROJECT_BINARY_DIR}/target" CACHE PATH "Where cargo builds")
set(REGAIN_PROFILE release CACHE STRING "Cargo's profile: release or dev")
string(REPLACE dev debug profile_folder "${REGAIN_PROFILE}")
set(built "${REGAIN_TARGET_DIR}/${profile_folder}")
file(STRINGS message-packages.txt packages REGEX "^[a-z]")
string(REPLACE ";" "$<SEMICOLON>" packages "${packages}")
set(cargo "${CMAKE_COMMAND}" -E env "CARGO_TARGET_DIR=${REGAIN_TARGET_DIR}"
  "IDL_PACKAGE_FILTER=${packages}" "${CARGO}")

# r2r does not notice that a .msg file has changed, so its bindings are made again.
file(GLOB messages "${workspace}/msgs/msg/*.msg")
add_custom_command(OUTPUT bindings.stamp DEPENDS ${messages}
  COMMAND ${cargo} clean --quiet --profile ${REGAIN_PROFILE} -p r2r_msg_gen -p r2r
  COMMAND "${CMAKE_COMMAND}" -E touch "${PROJECT_BINARY_DIR}/bindings.stamp"
  WORKING_DIRECTORY "${workspace}" VERBATIM)
add_custom_target(programs ALL DEPENDS bindings.stamp
  COMMAND ${cargo} build --quiet --profile ${REGAIN_PROFILE} --locked
    -p regain -p regain-nodes --features ros
  WORKING_DIRECTORY "${workspace}" VERBATIM)

foreach(program plant reference estimator smoother controller recorder player bridge stack regain)
  install(PROGRAMS "${built}/${program}" DESTINATION lib/regain)
endforeach()
install(PROGRAMS "${built}/together" DESTINATION lib/regain)
install(PROGRAMS "${built}/regain" DESTINATION bin)
install(PROGRAMS "${workspace}/examples/python_estimator.py" DESTINATION lib/regain)
install(PROGRAMS "${workspace}/sim/gazebo/gazebo_adapter.py" DESTINATION lib/regain)
install(FILES "${workspace}/sim/gazebo/gazebo_aircraft.py" DESTINATION lib/regain)
foreach(file glider.sdf plane.sdf bridge.yaml)
  install(FILES "${workspace}/sim/gazebo/${file}" DESTINATION share/regain/gazebo)
endforeach()
install(FILES "${workspace}/crates/cli/src/report/uplot/LICENSE" DESTINATION share/regain/licences/uplot)
install(DIRECTORY "${workspace}/launch" "${workspace}/layouts" "${workspace}/deploy"
  DESTINATION share/regain PATTERN __pycache__ EXCLUDE)

ament_package()
