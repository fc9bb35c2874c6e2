package team

import "github.com/cairn-robotics/cairn/mqtt"

const (
	// These shares of a robot's bytes go to its cover and to its meeting.
	// The rest goes to the survey's other parts and to its waypoints.
	coverPercent   = 12
	meetingPercent = 55

	// defaultBytes stands in for the byte budget of a query that has none.
	defaultBytes = 3000

	// These are the most bytes that the parts of a reply take, for an ordinary map.
	headerBytes   = 56 // without the names of the robot and the frame
	terminalBytes = 12
	spotBytes     = 16 // a checked spot, with its edges
	offerBytes    = 24 // an offer, with its edges and some room for spots
)

// budget is the most bytes in each robot's replies to the first two rounds.
type budget struct{ survey, meeting int }

// divide shares a query's byte budget among the rounds. If it is too small, the error says what would do.
func divide(q *mqtt.Query, team []mqtt.Status) (budget, error) {
	longestName := 0
	for _, s := range team {
		longestName = max(longestName, len(s.Robot))
	}
	terminals := len(q.Sources) + len(q.Targets)
	// A bare reply holds only the terminals. Two must fit beside the shares of the cover and the meeting.
	bare := headerBytes + longestName + len(q.Frame) + terminalBytes*terminals
	least := 2 * bare * 100 / (100 - coverPercent - meetingPercent)
	total := min(q.ByteBudget(), mqtt.MaxMessageBytes)
	if total == 0 {
		total = max(defaultBytes, least)
	}
	if total < least {
		err := mqtt.Errorf(mqtt.BudgetTooSmall,
			"%d bytes from each robot are too few to join maps: %d would do, or ask one robot", total, least)
		err.MaxBytes = least
		return budget{}, err
	}
	cover := min(total*coverPercent/100, mqtt.MaxCoverBytes)
	return budget{survey: bare + cover, meeting: total * meetingPercent / 100}, nil
}
