package mqtt

import (
	"fmt"
	"strings"
	"unicode"
)

const (
	// DefaultTeam is the team of whoever names none.
	DefaultTeam = "default"

	// All stands for every robot of a team, and so is nobody's name.
	All = "all"

	// MaxNameBytes limits the name of a team, a robot, an asker or a frame.
	MaxNameBytes = 64
)

// Kind is the level of a topic that says what its messages are.
type Kind string

// The kinds of message that a robot receives.
const (
	KindQuery  Kind = "query"
	KindUpdate Kind = "update"
	KindPose   Kind = "pose"
	KindPin    Kind = "pin"
)

const (
	kindReply  Kind = "reply"
	kindStatus Kind = "status"
	kindAck    Kind = "ack"

	topicRoot = "cairn/v1/"
	anyone    = "+"
)

// CheckName says why a robot or an asker cannot have a name, or returns nil.
func CheckName(name string) error {
	if name == All {
		return fmt.Errorf("the name %q is kept for asking every robot", All)
	}
	return checkLevel(name)
}

func checkLevel(name string) error {
	if name == "" || len(name) > MaxNameBytes {
		return fmt.Errorf("a name of %d bytes is outside the limits of 1 to %d", len(name), MaxNameBytes)
	}
	for _, r := range name {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-_.", r) {
			return fmt.Errorf("the name %q has %q; use letters, digits, '-', '_' and '.'", name, r)
		}
	}
	return nil
}

// topic is cairn/v1/<team>/<owner>/<kind>, then /<peer> for a query or a reply.
type topic struct {
	team, owner string
	kind        Kind
	peer        string
}

func (t topic) String() string {
	name := topicRoot + t.team + "/" + t.owner + "/" + string(t.kind)
	if t.peer != "" {
		name += "/" + t.peer
	}
	return name
}

// parseTopic splits a topic that matched one of our subscriptions.
func parseTopic(name string) (t topic) {
	var kind string
	t.team, name, _ = strings.Cut(strings.TrimPrefix(name, topicRoot), "/")
	t.owner, name, _ = strings.Cut(name, "/")
	kind, t.peer, _ = strings.Cut(name, "/")
	t.kind = Kind(kind)
	return t
}
