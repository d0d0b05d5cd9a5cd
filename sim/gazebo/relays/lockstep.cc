// For Gazebo Classic 11: stands in for Harmonic's IMU, wind and joint controllers, in lockstep.
//
// Every sample it writes a line to the relay, and waits for one back:
//   out: nanoseconds, orientation (w x y z), angular velocity, specific force, in the body's axes
//   in:  the elevator and the aileron, rad
// Classic's own IMU sensor runs on another thread, so runs with it would not repeat.

#include <unistd.h>

#include <cstdio>
#include <gazebo/common/Events.hh>
#include <gazebo/common/Plugin.hh>
#include <gazebo/physics/physics.hh>

namespace regain {

using ignition::math::Vector3d;

class Lockstep : public gazebo::ModelPlugin {
 public:
  void Load(gazebo::physics::ModelPtr loaded, sdf::ElementPtr sdf) override {
    model = loaded;
    body = model->GetLink("body");
    step = model->GetWorld()->Physics()->GetMaxStepSize();
    steps_per_sample = std::lround(1 / (sdf->Get<double>("rate") * step));
    last_velocity = sdf->Get<Vector3d>("velocity");
    relay = sdf->Get<int>("socket");
    commands = fdopen(relay, "r");
    connection = gazebo::event::Events::ConnectWorldUpdateBegin([this](auto&) { Update(); });
  }

 private:
  void Update() {
    if (steps == 0) model->SetLinearVel(last_velocity);
    if (steps % steps_per_sample == 0) Exchange();
    last_velocity = body->WorldLinearVel();
    ++steps;
    Move("elevator_joint", elevator);
    Move("left_aileron_joint", aileron);
    Move("right_aileron_joint", aileron);
  }

  void Exchange() {
    const auto attitude = body->WorldPose().Rot();
    const Vector3d rate = body->RelativeAngularVel();
    const Vector3d acceleration = (body->WorldLinearVel() - last_velocity) / step;
    const Vector3d force = attitude.RotateVectorReverse(acceleration - model->GetWorld()->Gravity());
    dprintf(relay, "%ld %a %a %a %a %a %a %a %a %a %a\n", std::lround(steps * step * 1e9),
            attitude.W(), attitude.X(), attitude.Y(), attitude.Z(), rate.X(), rate.Y(), rate.Z(),
            force.X(), force.Y(), force.Z());
    // When the relay has gone, so must the server.
    if (std::fscanf(commands, "%la %la", &elevator, &aileron) != 2) _exit(0);
  }

  // Reaches the target in one step, as Harmonic's controller does with velocity commands.
  void Move(const char* name, double target) {
    const auto joint = model->GetJoint(name);
    joint->SetParam("fmax", 0, 100.0);
    joint->SetParam("vel", 0, (target - joint->Position(0)) / step);
  }

  gazebo::physics::ModelPtr model;
  gazebo::physics::LinkPtr body;
  gazebo::event::ConnectionPtr connection;
  std::FILE* commands = nullptr;
  int relay = -1;
  long steps = 0, steps_per_sample = 1;
  double step = 0, elevator = 0, aileron = 0;
  Vector3d last_velocity;
};

GZ_REGISTER_MODEL_PLUGIN(Lockstep)

}  // namespace regain
