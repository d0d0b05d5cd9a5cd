std_msgs/Header header
uint16[] channels
