package rosbridge

import (
	"path"
	"strings"
	"time"
)

// Robot says where a ROS 2 robot's map and pose are to be found. Empty fields
// mean what suits slam_toolbox, Cartographer and AMCL.
type Robot struct {
	URL, Namespace      string
	MapTopic, TFTopic   string
	MapFrame, BaseFrame string

	// Retry is how long a subscription may bring nothing before it is made anew; 0 means 3 s.
	Retry time.Duration
}

// Name returns a topic's or an action's full name. One that starts with a slash is full already.
func (r Robot) Name(name string) string {
	if strings.HasPrefix(name, "/") {
		return name
	}
	return path.Join("/", r.Namespace, name)
}

// Link has the fields of agent.ROSLink, so that one converts to the other.
type Link struct {
	ROS, ROSNamespace         string
	ROSMapTopic, ROSTFTopic   string
	ROSMapFrame, ROSBaseFrame string
}

// Robot returns the robot that the link leads to.
func (l Link) Robot() Robot {
	return Robot{
		URL:       l.ROS,
		Namespace: l.ROSNamespace,
		MapTopic:  l.ROSMapTopic,
		TFTopic:   l.ROSTFTopic,
		MapFrame:  l.ROSMapFrame,
		BaseFrame: l.ROSBaseFrame,
	}
}

// frameName drops the leading slash that ROS 1 allowed, as tf2 does.
func frameName(name string) string { return strings.TrimPrefix(name, "/") }
