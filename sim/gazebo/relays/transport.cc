// For Gazebo Harmonic: carries its topics to and from the relay, on standard input and output.
//
// Usage: transport IMU_TOPIC SURFACE_TOPIC...
//   out: nanoseconds, orientation (w x y z), angular velocity, specific force, in the body's axes
//   in:  a surface's topic and its target, rad

#include <gz/msgs/double.pb.h>
#include <gz/msgs/imu.pb.h>

#include <cstdio>
#include <gz/transport/Node.hh>
#include <iostream>
#include <map>
#include <string>

static void Print(const gz::msgs::IMU& imu) {
  const auto& stamp = imu.header().stamp();
  const auto& attitude = imu.orientation();
  const auto &rate = imu.angular_velocity(), &force = imu.linear_acceleration();
  std::printf("%lld %a %a %a %a %a %a %a %a %a %a\n", stamp.sec() * 1000000000LL + stamp.nsec(),
              attitude.w(), attitude.x(), attitude.y(), attitude.z(), rate.x(), rate.y(), rate.z(),
              force.x(), force.y(), force.z());
  std::fflush(stdout);
}

int main(int argc, char** argv) {
  gz::transport::Node node;
  std::map<std::string, gz::transport::Node::Publisher> surfaces;
  for (int i = 2; i < argc; ++i) surfaces[argv[i]] = node.Advertise<gz::msgs::Double>(argv[i]);
  if (argc < 2 || !node.Subscribe(argv[1], Print)) return 1;

  std::string topic;
  gz::msgs::Double message;
  for (double target; std::cin >> topic >> target;) {
    message.set_data(target);
    surfaces.at(topic).Publish(message);
  }
}
