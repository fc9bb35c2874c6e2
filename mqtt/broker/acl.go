package broker

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// What a user may do below cairn/v1/<team>/; %u is its name. These are the
// rules of cross/mosquitto/cairn.acl.
var (
	writable = []string{"+/query/%u", "+/reply/%u", "%u/status", "%u/ack", "%u/update", "%u/pose", "%u/pin"}
	readable = []string{"%u/#", "all/query/+", "+/status"}
)

// rosTypePrefix is where the mqtt_client node of ROS tells the type of what it publishes on a topic.
const rosTypePrefix = "mqtt_client/ros_msg_type/"

const maxUser = 64 // bytes

// checkUser refuses a name that would widen the rules or break the password file.
func checkUser(name string) error {
	switch {
	case name == "" || len(name) > maxUser:
		return fmt.Errorf("a user's name has %d bytes, and must have 1 to %d", len(name), maxUser)
	case name == "all":
		return fmt.Errorf("no user can be named %q, which addresses every robot", name)
	case strings.ContainsAny(name, "/+#:") || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return fmt.Errorf("the name %q must be plain text without / + # or a colon", name)
	}
	return nil
}

func mayWrite(user, topic string) bool {
	rest, tellsType := strings.CutPrefix(topic, rosTypePrefix)
	return allowed(writable, user, topic) || tellsType && allowed(writable[:1], user, rest)
}

// mayRead also takes a filter, and then reports whether any of its topics may be read.
func mayRead(user, topic string) bool { return allowed(readable, user, topic) }

func allowed(rules []string, user, topic string) bool {
	return user == "" || slices.ContainsFunc(rules, func(rule string) bool {
		return overlap("cairn/v1/+/"+strings.Replace(rule, "%u", user, 1), topic)
	})
}

// overlap reports whether some topic matches both filters.
func overlap(a, b string) bool {
	for {
		levelA, restA, moreA := strings.Cut(a, "/")
		levelB, restB, moreB := strings.Cut(b, "/")
		switch {
		case levelA == "#" || levelB == "#":
			return true
		case levelA != levelB && levelA != "+" && levelB != "+":
			return false
		case !moreA || !moreB:
			return moreA == moreB || restA == "#" || restB == "#"
		}
		a, b = restA, restB
	}
}
