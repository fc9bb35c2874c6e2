package agent

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/cairn-robotics/cairn/agent/internal/memcap"
)

// Size is a number of bytes, written as in 64MiB, 1.5GB or none.
type Size int64

// NoLimit is the Size "none".
const NoLimit Size = -1

const maxSize = 1 << 40

// sizeUnits follows systemd in taking K, M and G as binary.
var sizeUnits = map[string]float64{
	"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9,
	"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30,
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Size) UnmarshalText(text []byte) error {
	lower := strings.ToLower(strings.TrimSpace(string(text)))
	if lower == "none" {
		*s = NoLimit
		return nil
	}
	digits := strings.TrimRight(lower, "kmgib")
	number, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	bytes := number * sizeUnits[lower[len(digits):]]
	if err != nil || !(1 <= bytes && bytes <= maxSize) {
		return fmt.Errorf("%.40q is not none, or a size such as 64MiB from 1 byte to 1024GiB", text)
	}
	*s = Size(bytes)
	return nil
}

// String spells the size as UnmarshalText reads it, rounded for people.
func (s Size) String() string {
	if s == NoLimit {
		return "none"
	}
	if s < 1<<10 {
		return fmt.Sprintf("%dB", int64(s))
	}
	return memcap.Format(int64(s))
}

// Duration is a time.Duration that is written as in 500ms or 2s.
type Duration time.Duration

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := time.ParseDuration(string(text))
	if err != nil {
		return fmt.Errorf("%.40q is not a time such as 500ms or 2s", text)
	}
	*d = Duration(parsed)
	return nil
}

// String spells the duration as UnmarshalText reads it.
func (d Duration) String() string { return time.Duration(d).String() }
