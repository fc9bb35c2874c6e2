package answer

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/mqtt"
	"github.com/cairn-robotics/cairn/spanner"
)

const maxMatchRadius = 1000 // metres

// Settings are what a user may set of an Answerer, in the config file or by
// flags. The zero value means the defaults.
type Settings struct {
	MapFrame    string  `toml:"map_frame" env:"CAIRN_MAP_FRAME" placeholder:"NAME" help:"The frame that the map is in (default: map)."`
	MatchRadius float64 `toml:"match_radius" env:"CAIRN_MATCH_RADIUS" placeholder:"METRES" help:"Refuse a position further than this from every place (default: 3)."`

	PlaceLayer string `toml:"place_layer" env:"CAIRN_PLACE_LAYER" placeholder:"LETTER" help:"Of several layers of places, route on the one whose ids have this letter (default: one that serves both ends)."`

	DLiteEps        float64 `toml:"dlite_eps" name:"dlite-eps" env:"CAIRN_DLITE_EPS" placeholder:"X" help:"D-Lite's epsilon: a place starts with its n^X lightest edges."`
	DLiteP          float64 `toml:"dlite_p" name:"dlite-p" env:"CAIRN_DLITE_P" placeholder:"X" help:"D-Lite's p: the chance that a cross-layer edge is sampled."`
	DLiteAlpha      float64 `toml:"dlite_alpha" name:"dlite-alpha" env:"CAIRN_DLITE_ALPHA" placeholder:"X" help:"D-Lite's alpha: the stretch of the greedy spanner."`
	DLiteC          float64 `toml:"dlite_c" name:"dlite-c" env:"CAIRN_DLITE_C" placeholder:"X" help:"D-Lite's c: scales the stretch that a route may have."`
	DLiteSeed       uint64  `toml:"dlite_seed" name:"dlite-seed" env:"CAIRN_DLITE_SEED" placeholder:"N" help:"The seed of D-Lite's sample."`
	DLiteStepLimit  int     `toml:"dlite_step_limit" name:"dlite-step-limit" env:"CAIRN_DLITE_STEP_LIMIT" placeholder:"N" help:"The most places that bud abstracts in one step."`
	DLiteWholeRooms bool    `toml:"dlite_whole_rooms" name:"dlite-whole-rooms" env:"CAIRN_DLITE_WHOLE_ROOMS" help:"Leave oversized rooms unsplit, as the D-Lite paper does."`

	Transforms []struct {
		Parent      string    `toml:"parent"`
		Child       string    `toml:"child"`
		Translation []float64 `toml:"translation"`
		Roll        float64   `toml:"roll"`
		Pitch       float64   `toml:"pitch"`
		Yaw         float64   `toml:"yaw"`
	} `toml:"transform" kong:"-"`
}

// SettingError names the config key whose value is faulty.
type SettingError struct {
	Key string
	Err error
}

func (e *SettingError) Error() string { return e.Key + ": " + e.Err.Error() }
func (e *SettingError) Unwrap() error { return e.Err }

func badSetting(key, format string, args ...any) error {
	return &SettingError{Key: key, Err: fmt.Errorf(format, args...)}
}

// Answerer returns a robot's Answerer, or a *SettingError.
func (s Settings) Answerer(robot string) (*Answerer, error) {
	a := &Answerer{Robot: robot, Frame: cmp.Or(s.MapFrame, DefaultFrame), MatchRadius: s.MatchRadius}
	if len(a.Frame) > mqtt.MaxNameBytes {
		return nil, badSetting("map_frame", "%d bytes are over the limit of %d", len(a.Frame), mqtt.MaxNameBytes)
	}
	if !(0 <= s.MatchRadius && s.MatchRadius <= maxMatchRadius) {
		return nil, badSetting("match_radius", "%g is outside 0 to %d m", s.MatchRadius, maxMatchRadius)
	}
	if len(s.PlaceLayer) > 1 {
		return nil, badSetting("place_layer", "%.20q is not one letter, such as the p of p12", s.PlaceLayer)
	}
	if s.PlaceLayer != "" {
		a.PlaceLayer = s.PlaceLayer[0]
	}
	for _, one := range []SettingError{
		{"dlite_eps", spanner.Params{Eps: s.DLiteEps}.Validate()},
		{"dlite_p", spanner.Params{P: s.DLiteP}.Validate()},
		{"dlite_alpha", spanner.Params{Alpha: s.DLiteAlpha}.Validate()},
		{"dlite_c", spanner.Params{C: s.DLiteC}.Validate()},
		{"dlite_step_limit", greedy.DLiteOptions{StepLimit: s.DLiteStepLimit}.Validate()},
	} {
		if one.Err != nil {
			return nil, &one
		}
	}
	a.Compressor.DLite = greedy.DLiteOptions{
		Params:    spanner.Params{Eps: s.DLiteEps, P: s.DLiteP, Alpha: s.DLiteAlpha, C: s.DLiteC, Seed: s.DLiteSeed},
		StepLimit: s.DLiteStepLimit, WholeRooms: s.DLiteWholeRooms,
	}
	var err error
	if a.Frames, err = s.frames(); err != nil {
		return nil, &SettingError{"transform", err}
	}
	return a, nil
}

func (s Settings) frames() (Frames, error) {
	var transforms []Transform
	for _, t := range s.Transforms {
		var move [3]float64
		if n := len(t.Translation); n == 1 || n > len(move) {
			return Frames{}, fmt.Errorf("the translation of %.64q has %d numbers, not 2 or 3", t.Child, n)
		}
		copy(move[:], t.Translation)
		transforms = append(transforms, Transform{
			Parent: t.Parent, Child: t.Child, Translation: r3.Vec{X: move[0], Y: move[1], Z: move[2]},
			Roll: t.Roll, Pitch: t.Pitch, Yaw: t.Yaw,
		})
	}
	return NewFrames(transforms)
}
