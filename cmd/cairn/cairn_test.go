package main_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/cairn-robotics/cairn/graphstore/sparkdsg"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

// shell runs the built binary in a directory that holds map.json.
type shell struct{ binary, dir string }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s shell) command(line string, env ...string) *exec.Cmd {
	cmd := exec.Command(s.binary, strings.Fields(line)...)
	cmd.Dir, cmd.Env = s.dir, env
	return cmd
}

// expect checks the exit status, and a part of standard output or, on failure, of standard error.
func (s shell) expect(t *testing.T, line string, status int, want string) string {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := s.command(line)
	stdin, err := os.ReadFile(filepath.Join(s.dir, "map.json"))
	must(t, err)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(stdin), &stdout, &stderr
	if err := cmd.Run(); !errors.As(err, new(*exec.ExitError)) {
		must(t, err)
	}
	got := stdout.String()
	if status != 0 {
		got = stderr.String()
	}
	if cmd.ProcessState.ExitCode() != status || !strings.Contains(got, want) {
		t.Errorf("cairn %s: status %d, want %d and %q\n%s%s",
			line, cmd.ProcessState.ExitCode(), status, want, &stdout, &stderr)
	}
	return stdout.String()
}

func (s shell) write(t *testing.T, name, text string) {
	must(t, os.WriteFile(filepath.Join(s.dir, name), []byte(text), 0o600))
}

func TestCairn(t *testing.T) {
	s := shell{testenv.Cairn(t), t.TempDir()}
	building, err := sim.Building(sim.Options{Places: 600, Seed: 1})
	must(t, err)
	var text strings.Builder
	must(t, sparkdsg.Write(&text, building))
	s.write(t, "map.json", text.String())
	s.write(t, "newer.json", strings.Replace(text.String(), `"minor":1`, `"minor":9`, 1))
	s.write(t, "cut.json", text.String()[:text.Len()/2])
	s.write(t, "typo.toml", "data = \"d\"\nmemroy = \"64MiB\"\n")
	t.Run("Offline", s.offline)
	t.Run("RealMaps", s.realMaps)
	t.Run("Robot", s.robot)
}

func (s shell) offline(t *testing.T) {
	for _, c := range []struct {
		line   string
		status int
		want   string
	}{
		{"", 0, "compress"},
		{"help run", 0, "--max-places"},
		{"version", 0, "cairn "},
		{"info map.json --json", 0, `"places":600`},
		{"info -", 0, "600"},
		{"info cut.json", 1, "cut.json: the map is truncated"},
		{"info typo.toml", 1, "not a Spark-DSG map"},
		{"info absent.json", 1, "no such file"},
		{"info .", 1, "not a data directory"},
		{"info map.json --map-version=0.9.0", 1, "version"},
		{"info map.json --learn", 1, "no timed poses"},
		{"compress map.json --from=p(1) --to=R1 --nodes=8 --json", 0, `"status":"ok"`},
		{"compress map.json --from=p1 --to=p599 --link-bps=9600 --link-time=100ms", 0, "p1 to p599"},
		{"compress map.json --from=p1 --to=p599 --nodes=1", 1, "2 nodes would do"},
		{"compress map.json --from=p1 --to=p9999", 1, "p9999"},
		{"compress map.json --from=p1 --to -900,-900", 1, "unknown_terminal"},
		{"compress map.json --from=p1 --to=nan,1", 2, "--to"},
		{"compress map.json --from=p1", 2, "--to"},
		{"compress map.json --from=p1 --to=p2 --algo=best", 2, "waypoint"},
		{"compress map.json --from=p1 --to=p2 --algo=bud --dlite-alpha=1", 2, "dlite_alpha"},
		{"compress map.json --from=p1 --to=p2 -o reply.gif", 2, ".geojson"},
		{"compress map.json --from=p1 --to=p599 --algo=tod -o reply.JSON", 0, "nodes"},
		{"compress map.json --from=p1 --to=p599 -o ./map.json", 2, "would replace the map"},
		{"compress map.json --from=p1 --to=p1 -o here.geojson", 0, ""},
		{"info here.geojson", 1, "no such file"},
		{"team --broker=tcp://127.0.0.1:", 2, "is not a URL"},
		{"info newer.json --json", 0, `"places":600`},
		{"info reply.JSON", 0, "places"},
		{"convert map.json --format=nav2", 0, "FeatureCollection"},
		{"render map.json -o -", 0, "<svg"},
		{"prune map.json --places=100 --keep=p17 -o small.json", 0, "of 600 places"},
		{"compress small.json --from=p17 --to=R1 --json", 0, `"sources":["p17"]`},
		{"prune map.json --disk=1MiB --dry-run", 0, "Kept 600 of 600 places"},
		{"prune map.json --disk=1MiB --places=100", 2, "not both"},
		{"prune map.json --places=100 --keep=p9999 -o small.json", 1, "p9999"},
		{"demo --places=50 --save-grid=plan.yaml -o demo.png", 0, "demo-grid.png"},
		{"info plan.yaml --radius=0.3", 0, "occupancy grid"},
		{"info plan.yaml --radius=0", 2, "--radius"},
		{"info plan.pgm", 1, "give the YAML file"},
		{"info map.json --keepout=plan.yaml", 1, "masks apply only"},
		{"compress plan.yaml --from=1,1 --to=R5 -o route.png", 0, "nodes"},
		{"render plan.yaml -o -", 0, "data:image/png"},
		{"demo --map=plan.yaml", 0, "scout has mapped plan.yaml"},
		{"run --id=r1 --data=d --name=dock", 2, "dock=3.5,2"},
		{"config check typo.toml", 1, `typo.toml:2: unknown key "memroy"`},
		{"run --id=r1", 2, "--data"},
		{"run --id=r1 --data=d --memory=4MiB", 2, "the least that would do"},
		{"compress map.json --from=p1 --to=p2 --bytes=0", 2, "--bytes must be at least 1"},
		{"convert map.json -o map.csv", 2, "for a reply"},
		{"demo --places=200 --save-map=demo.json", 0, "bytes"},
		{"info demo.json --json", 0, `"places":200`},
		{"compress map.json --from=p1 --to=p2 --avoid=1,2", 2, "x, y and a radius"},
		{"compress map.json --from=p1 --to=p2 --avoid -1,2,0", 2, "a radius above 0"},
		{"name dock --robot=r1 --at=1,2 --heading=400", 2, "-360 to 360"},
		{"name dock --robot=r1 --at=1,2 --heading=90 --room", 2, "for a spot"},
		{"zone z --robot=r1 --closed", 2, "--area"},
		{"zone z --robot=r1 --area=0,0 --area=1,0 --area=1,1", 2, "--closed or --factor"},
		{"zone z --robot=r1 --area=0,0,1 --closed", 2, "not a corner"},
		{"zone z --robot=r1 --area=0,0,2,2,2,0,0,3 --closed", 2, "cross"},
		{"zone z --robot=r1 --area=0,0,1,0,1,1 --closed --factor=2", 2, "together"},
		{"zone z --robot=r1 --area=0,0,1,0,1,1 --factor=0.5", 2, "1 to 50"},
		{"zone z --robot=r1 --area=0,0,1,0,1,1 --closed --for=0s", 2, "--for"},
		{"zone z --robot=r1 --area=0,0,1,0,1,1 --closed --heights=3,1", 2, "heights"},
		{"zone z --robot=r1 --remove --for=1h", 2, "only the zone's name"},
		{"--version", 0, "cairn "},
		{"fly", 2, "fly"},
	} {
		s.expect(t, c.line, c.status, c.want)
	}
}

func (s shell) realMaps(t *testing.T) {
	var got struct {
		Places, Rooms, Objects int
		Edges                  int `json:"place_edges"`
		Dropped                int `json:"dropped_edges"`
		Largest                int `json:"largest_component"`
	}
	path, err := filepath.Abs(testenv.Data(t, "apartment-igx.json"))
	must(t, err)
	must(t, os.Symlink(path, filepath.Join(s.dir, "igx.json")))
	must(t, json.Unmarshal([]byte(s.expect(t, "info igx.json --json", 0, "")), &got))
	if got.Places != 437 || got.Edges != 1087 || got.Rooms != 4 || got.Objects != 27 ||
		got.Dropped != 6 || got.Largest != 393 {
		t.Errorf("got %+v", got)
	}
	s.expect(t, "info igx.json --learn", 0, "a pace of")
}

// robot also checks that a flag beats a variable, and that beats the file.
func (s shell) robot(t *testing.T) {
	address := testenv.FreeAddress(t)
	s.write(t, "robot.toml",
		"id = 'file'\nteam = 'file'\ndata = 'store'\nmap = 'map.json'\nbroker = 'tcp://127.0.0.1:1'\n")
	robot := s.command("run --config=robot.toml --id=flag --listen="+address, "CAIRN_ID=variable", "CAIRN_TEAM=variable")
	robot.Stderr = t.Output()
	must(t, robot.Start())
	t.Cleanup(func() { _, _ = robot.Process.Kill(), robot.Wait() })
	team := " --team=variable --timeout=1m --broker=tcp://" + address
	testenv.Eventually(t, "the robot is online", func() bool {
		out, _ := s.command("team" + team).Output()
		return strings.Contains(string(out), "flag   online  600")
	})
	const trip = " --from=p1 --to=p599 --nodes=12"
	waypoints := s.expect(t, "compress map.json --format=csv"+trip, 0, "p599")
	s.expect(t, "query --robot=flag --format=csv"+trip+team, 0, waypoints)
	s.expect(t, "query --robot=all"+trip+team, 0, "p599")
	s.expect(t, "query --robot=nobody"+trip+team, 1, "no such robot")
	s.expect(t, "name dock --at=3,1 --robot=flag"+team, 0, "")
	s.expect(t, "query --robot=flag --from=Dock --to=p599"+team, 0, "p599")
	s.expect(t, "name DOCK --remove --robot=flag"+team, 0, "")
	s.expect(t, "query --robot=flag --from=dock --to=p599"+team, 1, "unknown_terminal")
	s.expect(t, "pin p5 --robot=flag"+team, 0, "")
	s.expect(t, "pin p9999 --robot=flag"+team, 1, "p9999")
	s.expect(t, "compress store --format=csv"+trip, 0, waypoints)
	s.expect(t, "compress store --learn"+trip, 1, "no timed poses") // It must not answer as if it had learned.
	s.zones(t, team)
	must(t, robot.Process.Signal(syscall.SIGTERM))
	must(t, robot.Wait())
}

// zones changes the robot flag, whose data directory is store.
func (s shell) zones(t *testing.T, team string) {
	robot := " --robot=flag" + team
	s.expect(t, "name dock --at=3.1,1.2 --heading -90"+robot, 0, "")
	s.expect(t, "query --from=p599 --to=dock --format=csv"+robot, 0, ",,3,3.10,1.20,0.00,")
	s.expect(t, "query --from=p599 --to=dock"+robot, 0, "facing -90 degrees")

	const trip = " --from=p1 --to=p599 --format=csv"
	const wall = " --area=12,-99 --area 12.5,-99 --area=12.5,99 --area=12,99"
	open := s.expect(t, "query"+trip+robot, 0, "p599")
	s.expect(t, "query --avoid=12,50,0.1"+trip+robot, 0, open)
	s.expect(t, "zone <wall> --closed --for=1h --heights -5,5"+wall+robot, 0, "")
	s.expect(t, "query"+trip+robot, 1, "no_route")
	s.expect(t, "compress store"+trip, 1, "no_route")
	s.expect(t, "render store -o -", 0, "&lt;wall&gt;")
	s.expect(t, "convert store -o parted.json", 0, "")
	s.expect(t, "compress parted.json"+trip, 1, "no_route")
	testenv.Eventually(t, "the team's list has the zone", func() bool {
		out, _ := s.command("team" + team).Output()
		return strings.Contains(string(out), "<wall>  closed  in ")
	})
	s.expect(t, "zone <wall> --remove"+robot, 0, "")
	s.expect(t, "query"+trip+robot, 0, open)
}
