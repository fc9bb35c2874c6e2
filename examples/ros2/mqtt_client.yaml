# Parameters for the mqtt_client node: JSON queries and replies as strings on
# two ROS topics. The robot is r1 and the asker is called ros. Untested.
/**/*:
  ros__parameters:
    broker: {host: 127.0.0.1, port: 1883}
    bridge:
      ros2mqtt:
        ros_topics: [/cairn/query]
        /cairn/query:
          mqtt_topic: cairn/v1/default/r1/query/ros
          ros_type: std_msgs/msg/String
          primitive: true
      mqtt2ros:
        mqtt_topics: [cairn/v1/default/ros/reply/r1]
        cairn/v1/default/ros/reply/r1:
          ros_topic: /cairn/reply
          ros_type: std_msgs/msg/String
          primitive: true
