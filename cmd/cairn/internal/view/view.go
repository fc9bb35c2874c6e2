// Package view serves the page that shows a map, a team and routes over them. It changes nothing.
package view

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"image"
	"image/color"
	"image/png"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/cairn-robotics/cairn/agent"
	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom/frames"
	"github.com/cairn-robotics/cairn/mqtt"
)

//go:embed page
var page embed.FS

// Options say what to show: a map, a team, or both.
type Options struct {
	Title string

	Map      *graphstore.Snapshot
	Answerer *agent.Answerer // of Map
	Grid     *grid.Grid      // that Map was built from, if any
	Zones    []mqtt.Zone     // that hold on Map

	Client        *mqtt.Client
	Frame         string // to show the robots' maps in; empty means each one's own, unless robots align
	Ask           string // the robot that is asked at first; empty means the whole team
	OverviewBytes int
	Timeout       time.Duration
}

type server struct {
	Options
	own *shownMap // nil without a map

	mu        sync.Mutex
	overviews map[string]*overview
}

// Serve serves the page until ctx ends. Name is a host name that it may be
// reached under, beside its addresses and localhost.
func Serve(ctx context.Context, listener net.Listener, name string, o Options) error {
	s := &server{Options: o, overviews: map[string]*overview{}}
	if o.Map != nil {
		s.own = newShownMap(o.Map, o.Answerer.Pins(), o.Answerer.Pruned)
	}
	files, _ := fs.Sub(page, "page") // it is embedded
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(files))
	mux.Handle("GET /api/state", s.asJSON(s.state))
	mux.Handle("GET /api/scene", s.asJSON(s.scene))
	mux.Handle("GET /api/route", s.asJSON(s.route))
	mux.HandleFunc("GET /api/grid", s.grid)
	web := &http.Server{Handler: guard(mux, name), MaxHeaderBytes: 16 << 10, ReadHeaderTimeout: 10 * time.Second}
	stop := context.AfterFunc(ctx, func() { _ = web.Close() })
	defer stop()
	if err := web.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// guard keeps other sites' pages out, whether they call across origins or point a name of theirs at this address.
func guard(next http.Handler, name string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !hasOwnHost(r, name) || fromOtherSite(r) {
			http.Error(w, "this page answers only under its own address, and only to itself", http.StatusForbidden)
			return
		}
		w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		next.ServeHTTP(w, r)
	})
}

// hasOwnHost reports whether a request names this server: by localhost, by its address or by name.
func hasOwnHost(r *http.Request, name string) bool {
	host := (&url.URL{Host: r.Host}).Hostname()
	if host == "localhost" || name != "" && strings.EqualFold(host, name) {
		return true
	}
	ip := net.ParseIP(host)
	local := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	return ip.IsLoopback() || ip.Equal(local.IP)
}

// fromOtherSite reports whether another site's page made a request. A link to the front page does not count.
func fromOtherSite(r *http.Request) bool {
	origin := r.Header.Get("Origin")
	if origin != "" && origin != "http://"+r.Host {
		return true
	}
	site := r.Header.Get("Sec-Fetch-Site")
	return r.URL.Path != "/" && (site == "cross-site" || site == "same-site")
}

func (s *server) asJSON(handle func(context.Context, url.Values) (any, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		result, err := handle(r.Context(), r.URL.Query())
		if err != nil {
			http.Error(w, err.Error(), http.StatusUnprocessableEntity)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(result) // the page may have gone
	})
}

func (s *server) state(ctx context.Context, _ url.Values) (any, error) {
	state := map[string]any{
		"title":  s.Title,
		"map":    s.Map != nil,
		"team":   s.Client != nil,
		"ask":    s.Ask,
		"robots": []mqtt.Status{},
	}
	if g := s.Grid; g != nil {
		size := [...]float64{float64(g.Width) * g.Resolution, float64(g.Height) * g.Resolution}
		state["grid"] = map[string]any{"origin": [...]float64{g.Origin.X, g.Origin.Y}, "yaw": g.Yaw, "size": size}
	}
	if s.Client != nil {
		if team, err := s.Client.Team(ctx); err != nil {
			state["problem"] = err.Error()
		} else {
			state["robots"] = team
			state["origins"] = frames.Origins(team, s.teamFrame(team))
		}
	}
	return state, nil
}

// grid sends the occupancy grid, first row first, at a size that a browser can hold.
func (s *server) grid(w http.ResponseWriter, r *http.Request) {
	const mostPixels = 4096                 // along a side
	const free, unknown, occupied = 0, 1, 2 // A pixel shows the greatest of its cells.
	g := s.Grid
	if g == nil {
		http.NotFound(w, r)
		return
	}
	shrink := (max(g.Width, g.Height)-1)/mostPixels + 1
	width := (g.Width-1)/shrink + 1
	height := (g.Height-1)/shrink + 1
	palette := color.Palette{free: color.White, unknown: color.Transparent, occupied: color.Gray{Y: 60}}
	picture := image.NewPaletted(image.Rect(0, 0, width, height), palette)
	for n, value := range g.Cells {
		column, row := n%g.Width, n/g.Width
		at := &picture.Pix[picture.PixOffset(column/shrink, row/shrink)]
		if value == grid.Unknown {
			*at = max(*at, unknown)
		} else if !g.IsFree(value) {
			*at = occupied
		}
	}
	w.Header().Set("Content-Type", "image/png")
	_ = png.Encode(w, picture) // the page may have gone
}
