package mqtt_test

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/cairn-robotics/cairn/mqtt"
)

func spill() mqtt.Zone {
	return mqtt.Zone{Name: "spill", Area: [][2]float64{{0, 0}, {2, 0}, {2, 1.5}}, Closed: true}
}

func circle(corners int) (area [][2]float64) {
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(corners))
		area = append(area, [2]float64{100 + 9*cos, -100 + 9*sin})
	}
	return area
}

func TestZone_Travels(t *testing.T) {
	slow := mqtt.Zone{Name: "Küche <2>", Area: circle(64), Factor: 2.5, Seconds: 60, Heights: &[2]float64{-1, 2}}
	foreign := spill()
	foreign.Frame = "robot:r3"
	for _, encoding := range encodings {
		update := &mqtt.Update{
			Boot: "b", Seq: 1, Zones: []mqtt.Zone{spill(), slow}, RemoveZones: []string{"old"},
			Nodes: []mqtt.NodeChange{{ID: 7, Heading: new(-90.0)}},
		}
		gotUpdate, err := mqtt.DecodeUpdate(update.Encode(encoding))
		if err != nil || !reflect.DeepEqual(gotUpdate, update) {
			t.Errorf("%s: got %+v, %v", encoding, gotUpdate, err)
		}
		query := &mqtt.Query{
			Survey: true, Encoding: encoding, Zones: []mqtt.Zone{foreign, slow}, Avoid: [][3]float64{{1, -2, 0.5}},
		}
		gotQuery, err := mqtt.DecodeQuery(query.Encode(encoding))
		if err != nil || !reflect.DeepEqual(gotQuery, query) {
			t.Errorf("%s: got %+v, %v", encoding, gotQuery, err)
		}
	}
}

func TestZone_ErrMalformed(t *testing.T) {
	for cause, spoil := range map[string]func(*mqtt.Zone){
		"has 0 bytes":      func(z *mqtt.Zone) { z.Name = "" },
		"65 bytes":         func(z *mqtt.Zone) { z.Name = strings.Repeat("n", 65) },
		"not printable":    func(z *mqtt.Zone) { z.Name = "a\x1b[2J" },
		"has 2 corners":    func(z *mqtt.Zone) { z.Area = z.Area[:2] },
		"65":               func(z *mqtt.Zone) { z.Area = circle(65) },
		"finite":           func(z *mqtt.Zone) { z.Area[1][0] = math.NaN() },
		"cross":            func(z *mqtt.Zone) { z.Area = [][2]float64{{0, 0}, {2, 2}, {2, 0}, {0, 3}} },
		"one line":         func(z *mqtt.Zone) { z.Area[2] = [2]float64{5, 0} },
		"one of the two":   func(z *mqtt.Zone) { z.Factor = 2 },
		"must be closed":   func(z *mqtt.Zone) { z.Closed = false },
		"0.5 is outside":   func(z *mqtt.Zone) { z.Closed, z.Factor = false, 0.5 },
		"51 is outside":    func(z *mqtt.Zone) { z.Closed, z.Factor = false, 51 },
		"-1 seconds":       func(z *mqtt.Zone) { z.Seconds = -1 },
		"40000000 seconds": func(z *mqtt.Zone) { z.Seconds = 4e7 },
		"heights 3 and 1":  func(z *mqtt.Zone) { z.Heights = &[2]float64{3, 1} },
	} {
		z := spill()
		spoil(&z)
		err := z.Validate()
		if err == nil || !strings.Contains(err.Error(), cause) || !strings.HasPrefix(err.Error(), `zone "`) {
			t.Errorf("Validate gave %v, want the zone and %q", err, cause)
		}
		update := &mqtt.Update{Boot: "b", Seq: 1, Zones: []mqtt.Zone{spill(), z}, RemoveZones: []string{"old"}}
		got, err := mqtt.DecodeUpdate(update.Encode(mqtt.MessagePack))
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("DecodeUpdate gave %v, want %q", err, cause)
		}
		if !reflect.DeepEqual(got, &mqtt.Update{Boot: "b", Seq: 1}) {
			t.Errorf("%s: a refused update still holds %+v", cause, got)
		}
	}
}

func TestQuery_ErrZones(t *testing.T) {
	round := spill()
	round.Area = circle(64)
	var crowd []mqtt.Zone
	for range 33 {
		crowd = append(crowd, round)
	}
	for cause, query := range map[string]mqtt.Query{
		"not 0":                {Avoid: [][3]float64{{1, 2, 0}}},
		"up to 100 m, not 101": {Avoid: [][3]float64{{1, 2, 101}}},
		"of the origin":        {Avoid: [][3]float64{{1e30, 2, 1}}},
		"limit of 64":          {Avoid: make([][3]float64, 65)},
		"2112 corners":         {Zones: crowd},
		`zone "flat"`:          {Zones: []mqtt.Zone{{Name: "flat", Closed: true}}},
	} {
		query.Survey = true
		_, err := mqtt.DecodeQuery(query.Encode(mqtt.MessagePack))
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestStatus_ZonesFit(t *testing.T) {
	for _, c := range []struct {
		name                   string
		corners                int
		letter                 string
		allListed, allOutlined bool
	}{
		{"the most that a robot holds", 8, "n", true, true},
		{"too many corners", 64, "n", true, false},
		{"names that grow when escaped", 8, "<", false, false},
	} {
		status := mqtt.Status{State: mqtt.Online}
		for i := range mqtt.MaxZones {
			name := fmt.Sprint(i, strings.Repeat(c.letter, 20))
			zone := mqtt.Zone{Name: name, Area: circle(c.corners), Closed: true, Seconds: 0.2}
			status.Zones = append(status.Zones, zone)
			status.Adrift = append(status.Adrift, strings.Repeat(c.letter, 300))
		}
		got, err := mqtt.DecodeStatus(status.Encode())
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		listed := len(got.Zones) == mqtt.MaxZones
		outlined := got.Zones[len(got.Zones)-1].Area != nil
		if listed != c.allListed || outlined != c.allOutlined || len(got.Adrift) != 32 || got.Zones[0].Seconds != 1 {
			t.Errorf("%s: %d zones, all outlined: %v, and %d adrift", c.name, len(got.Zones), outlined, len(got.Adrift))
		}
		if !reflect.DeepEqual(status.Zones[mqtt.MaxZones-1].Area, circle(c.corners)) {
			t.Errorf("%s: Encode changed the caller's zones", c.name)
		}
	}
}
