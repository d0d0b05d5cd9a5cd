// For Gazebo Harmonic: carries its topics to and from the relay, on standard input and output.
//
// Usage: transport [TYPE TOPIC]...   TYPE is gz.msgs.IMU, gz.msgs.Odometry or gz.msgs.Double
//   out: the topic, nanoseconds, orientation (w x y z), and two vectors: an IMU's angular velocity
//        and specific force, or odometry's position and velocity
//   in:  the topic of a Double, and its value

#include <gz/msgs/double.pb.h>
#include <gz/msgs/imu.pb.h>
#include <gz/msgs/odometry.pb.h>

#include <cstdio>
#include <gz/transport/Node.hh>
#include <iostream>
#include <map>
#include <string>

using gz::transport::MessageInfo;

static void Print(const MessageInfo& info, const gz::msgs::Header& header,
                  const gz::msgs::Quaternion& attitude, const gz::msgs::Vector3d& first,
                  const gz::msgs::Vector3d& second) {
  std::printf("%s %lld %a %a %a %a %a %a %a %a %a %a\n", info.Topic().c_str(),
              header.stamp().sec() * 1000000000LL + header.stamp().nsec(), attitude.w(),
              attitude.x(), attitude.y(), attitude.z(), first.x(), first.y(), first.z(), second.x(),
              second.y(), second.z());
  std::fflush(stdout);
}

static void PrintImu(const gz::msgs::IMU& imu, const MessageInfo& info) {
  Print(info, imu.header(), imu.orientation(), imu.angular_velocity(), imu.linear_acceleration());
}

static void PrintOdometry(const gz::msgs::Odometry& odometry, const MessageInfo& info) {
  const auto& pose = odometry.pose();
  Print(info, odometry.header(), pose.orientation(), pose.position(), odometry.twist().linear());
}

int main(int argc, char** argv) {
  gz::transport::Node node;
  std::map<std::string, gz::transport::Node::Publisher> inputs;
  for (int i = 1; i + 1 < argc; i += 2) {
    const std::string type = argv[i], topic = argv[i + 1];
    if (type == "gz.msgs.Double") {
      inputs[topic] = node.Advertise<gz::msgs::Double>(topic);
    } else if (type == "gz.msgs.IMU") {
      if (!node.Subscribe(topic, PrintImu)) return 1;
    } else if (type != "gz.msgs.Odometry" || !node.Subscribe(topic, PrintOdometry)) {
      return 1;
    }
  }

  std::string topic;
  gz::msgs::Double message;
  for (double target; std::cin >> topic >> target;) {
    message.set_data(target);
    inputs.at(topic).Publish(message);
  }
}
