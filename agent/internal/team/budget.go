package team

import (
	"github.com/cairn-robotics/cairn/mqtt"
)

const (
	// The hundredths of a robot's bytes that go to its cover and to its meeting.
	// What these leave goes to its waypoints.
	coverPercent, meetingPercent = 12, 55

	// defaultBytes is divided for a query that has no byte budget.
	defaultBytes = 3000

	// What the parts of a reply take, at most, for an ordinary map.
	headerBytes   = 56 // but for the names of the robot and the frame
	terminalBytes = 12
	spotBytes     = 16 // with its edges
	offerBytes    = 24 // likewise, and with room for spots
)

// budget is the bytes of a robot's first two replies.
type budget struct{ survey, meeting int }

// divide shares out a query's bytes, or says how many it takes.
func divide(q *mqtt.Query, team []mqtt.Status) (budget, error) {
	longestName := 0
	for _, s := range team {
		longestName = max(longestName, len(s.Robot))
	}
	terminals := len(q.Sources) + len(q.Targets)
	bare := headerBytes + longestName + len(q.Frame) + terminalBytes*terminals // a reply with the terminals alone
	least := 2 * bare * 100 / (100 - coverPercent - meetingPercent)
	total := min(q.ByteBudget(), mqtt.MaxMessageBytes)
	if total == 0 {
		total = max(defaultBytes, least)
	}
	if total < least {
		err := mqtt.Errorf(mqtt.BudgetTooSmall, "%d bytes from each robot are too few to join maps: %d would do, or ask one robot", total, least)
		err.MaxBytes = least
		return budget{}, err
	}
	return budget{survey: bare + min(total*coverPercent/100, mqtt.MaxCoverBytes), meeting: total * meetingPercent / 100}, nil
}
