package view_test

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/sim"
	"github.com/cairn-robotics/cairn/internal/testenv"
	"github.com/cairn-robotics/cairn/mqtt"
)

var screenshots = flag.String("screenshots", "", "save the browser's pictures in this directory")

const markup = `<img src=x onerror="document.title='run'">`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serve runs the built binary's view, and returns its address.
func serve(t *testing.T, args ...string) string {
	args = append([]string{"view", "--http=127.0.0.1:0"}, args...)
	process := exec.CommandContext(t.Context(), testenv.Cairn(t), args...)
	process.Stderr = t.Output()
	out, err := process.StdoutPipe()
	must(t, errors.Join(err, process.Start()))
	t.Cleanup(func() { _ = process.Wait() })
	line, err := bufio.NewReader(out).ReadString(',')
	must(t, err)
	return strings.TrimSuffix(strings.TrimPrefix(line, "Open "), ",")
}

type browser struct {
	t   *testing.T
	ctx context.Context
}

func open(t *testing.T, address string) browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.Tool(t, "chromium")), chromedp.NoSandbox,
		chromedp.WSURLReadTimeout(time.Minute), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	b := browser{t, ctx}
	b.do(chromedp.EmulateViewport(1200, 640), chromedp.Navigate(address))
	return b
}

func (b browser) do(actions ...chromedp.Action) {
	b.t.Helper()
	must(b.t, chromedp.Run(b.ctx, actions...))
}

func (b browser) await(condition string) {
	b.t.Helper()
	testenv.Eventually(b.t, condition, func() (holds bool) {
		b.do(chromedp.Evaluate("Boolean("+condition+")", &holds))
		return holds
	})
}

func (b browser) awaitText(id, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("document.getElementById(%q).textContent.includes(%q)", id, text))
}

// awaitDrawn waits until the canvas has pixels of a colour, given as red, green and blue.
func (b browser) awaitDrawn(colour string) {
	b.t.Helper()
	b.await(`(() => {
		const canvas = document.getElementById("map"), [r, g, b] = [` + colour + `];
		const data = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
		return data.some((v, n) =>
			n % 4 == 0 && data[n + 3] > 100 && Math.hypot(v - r, data[n + 1] - g, data[n + 2] - b) < 6);
	})()`)
}

func (b browser) set(id, value string) {
	const script = `{
		const e = document.getElementById(%q);
		e.value = %q;
		e.dispatchEvent(new Event("input", {bubbles: true}));
	}`
	b.do(chromedp.Evaluate(fmt.Sprintf(script, id, value), nil))
}

func (b browser) save(name string) {
	if *screenshots != "" {
		var picture []byte
		b.do(chromedp.Sleep(300*time.Millisecond), chromedp.CaptureScreenshot(&picture))
		must(b.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o644))
	}
}

const (
	routeInk      = "16, 35, 63"
	wallInk       = "60, 60, 60"
	joinInk       = "230, 161, 0"
	pinInk        = "162, 59, 156"
	closedInk     = "194, 24, 47"
	slowInk       = "168, 116, 0"
	firstRobotInk = "61, 127, 209"
)

func TestView_RoutesOnAGrid(t *testing.T) {
	b := open(t, serve(t, testenv.SaveGrid(t, sim.FloorPlan(30, 18, 1).Grid)))
	b.awaitDrawn(wallInk)
	b.awaitDrawn("111, 159, 216") // the first room, so the map has been fitted
	b.do(chromedp.MouseClickXY(120, 500), chromedp.MouseClickXY(790, 130))
	b.awaitText("reply", "Costs")
	b.awaitDrawn(routeInk)
	b.save("grid")
	b.set("bytes", "0")
	b.awaitText("reply", "budget_too_small")
	b.set("algorithm", "bud")
	b.set("bytes", "60")
	b.awaitText("reply", "Costs")

	b.do(chromedp.EmulateViewport(360, 700), chromedp.Click("#fit"))
	b.await(`document.documentElement.scrollWidth <= 360 && ` +
		`document.getElementById("map").clientWidth == 360 && document.getElementById("map").clientHeight > 300`)
	b.save("narrow")
}

// robot starts an agent that knows the part of a floor between two values of x.
func robot(t *testing.T, name, broker string, plan *grid.Grid, fromX, toX float64) *agent.Agent {
	config, part := agent.DefaultConfig(), *plan
	config.ID = name
	config.Data = t.TempDir()
	config.Broker = broker
	config.Memory = agent.NoLimit
	part.Cells = slices.Clone(plan.Cells)
	for n := range part.Cells {
		if x := part.Origin.X + float64(n%part.Width)*part.Resolution; x < fromX || x > toX {
			part.Cells[n] = grid.Unknown
		}
	}
	a, err := agent.Start(t.Context(), config, nil)
	must(t, err)
	t.Cleanup(func() { _ = a.Close() })
	must(t, errors.Join(a.UpdateGrid(t.Context(), &part), a.Online(t.Context())))
	return a
}

func TestView_FollowsATeam(t *testing.T) {
	address, plan := testenv.FreeAddress(t), sim.FloorPlan(30, 18, 1)
	testenv.Broker(t, address)
	west, east := robot(t, "r1", address, plan.Grid, -1, 18), robot(t, "r2", address, plan.Grid, 12, 31)
	dock := graphstore.NewMarker("dock", graphstore.SpotLabel, r3.Vec{X: 1, Y: 1})
	must(t, west.Update(t.Context(), graphstore.Update{Nodes: []graphstore.Node{dock}}))
	must(t, west.Pin(t.Context(), []graphstore.ID{dock.ID}, nil))
	kitchen := graphstore.NewMarker("kitchen", graphstore.RoomLabel, plan.Rooms[len(plan.Rooms)-1])
	must(t, east.Update(t.Context(), graphstore.Update{Nodes: []graphstore.Node{kitchen}}))
	revision := west.Snapshot().Revision()

	b := open(t, serve(t, "--broker="+address))
	b.awaitText("robots", "r2 online")
	b.awaitDrawn(firstRobotInk)
	b.awaitDrawn(pinInk)
	b.set("from", "dock")
	b.set("to", "kitchen")
	b.awaitDrawn(joinInk)
	b.save("team")

	invalid := graphstore.Update{Nodes: []graphstore.Node{{ID: 1, Name: markup}}}
	if west.Snapshot().Revision() != revision || west.Update(t.Context(), invalid) == nil {
		t.Error("looking changed the map, or a node without a layer was taken")
	}
	b.awaitText("robots", "refused an update")
	b.set("to", markup)
	b.awaitText("reply", "<img src=x")
	must(t, east.Close())
	b.awaitText("robots", "r2 offline")
	b.await(`document.images.length == 0 && document.title == "Cairn"`)
	b.save("offline")
}

func TestView_ShowsZones(t *testing.T) {
	address := testenv.FreeAddress(t)
	testenv.Broker(t, address)
	robot(t, "r1", address, sim.FloorPlan(30, 18, 1).Grid, -1, 31)
	b := open(t, serve(t, "--broker="+address))
	b.awaitDrawn(firstRobotInk)

	client, err := mqtt.Dial(t.Context(), mqtt.Options{Broker: address})
	must(t, err)
	defer client.Close()
	_, err = client.SendUpdate(t.Context(), "r1", &mqtt.Update{Boot: "test", Seq: 1, Zones: []mqtt.Zone{
		{Name: markup, Area: [][2]float64{{8, 2}, {13, 2}, {12, 6}, {8, 5}}, Closed: true},
		{Name: "ramp", Area: [][2]float64{{18, 10}, {25, 10}, {25, 15}}, Factor: 3},
	}})
	must(t, err)
	b.awaitDrawn(closedInk)
	b.awaitDrawn(slowInk)
	b.awaitText("robots", markup)
	b.await(`document.images.length == 0 && document.title == "Cairn"`)
	b.save("zones")
}

func TestView_RefusesOtherSites(t *testing.T) {
	address := serve(t, testenv.SaveGrid(t, sim.FloorPlan(10, 8, 1).Grid))
	for _, c := range []struct {
		host, origin string
		want         int
	}{
		{"", "", 200}, {"localhost:1", "", 200}, {"", address, 200},
		{"other.example", "", 403}, {"192.0.2.1", "", 403}, {"", "http://other.example", 403}, {"", "null", 403},
	} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, address+"/api/scene", nil)
		must(t, err)
		if c.origin != "" {
			request.Header.Set("Origin", c.origin)
		}
		request.Host = cmp.Or(c.host, request.Host)
		response, err := http.DefaultClient.Do(request)
		must(t, err)
		must(t, response.Body.Close())
		if response.StatusCode != c.want {
			t.Errorf("%+v gets %s", c, response.Status)
		}
	}
}
