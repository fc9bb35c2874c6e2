package align_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"runtime"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/geom/align"
	"github.com/cairn-robotics/cairn/internal/sim"
)

// allocated returns the bytes that a function allocates.
func allocated(run func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	run()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func sealed(data []byte) []byte {
	return binary.LittleEndian.AppendUint32(slices.Clone(data), crc32.ChecksumIEEE(data))
}

// header returns a copy with a right checksum, the given fields and no coded cells.
func header(fields ...int64) []byte {
	data := []byte{1}
	for _, field := range fields {
		data = binary.AppendVarint(data, field)
	}
	return sealed(data)
}

func TestEncode_RoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := &grid.Grid{
			Width:      rapid.IntRange(1, 20).Draw(t, "width"),
			Height:     rapid.IntRange(1, 20).Draw(t, "height"),
			Resolution: rapid.Float64Range(0.03, 1).Draw(t, "resolution"),
			Yaw:        rapid.Float64Range(-4, 4).Draw(t, "yaw"),
		}
		g.Origin.X = rapid.Float64Range(-5e4, 5e4).Draw(t, "x")
		value := rapid.SampledFrom([]int8{grid.Unknown, grid.Free, grid.Free, 40, grid.Occupied})
		g.Cells = rapid.SliceOfN(value, g.Width*g.Height, g.Width*g.Height).Draw(t, "cells")

		whole := copyOf(t, g)
		got, want := sent(t, whole, align.MaxBytes).Grid(), whole.Grid()
		if !slices.Equal(got.Cells, want.Cells) || got.Origin != want.Origin || got.Yaw != want.Yaw {
			t.Fatalf("decoded %+v, want %+v", got, want)
		}
	})
}

func TestEncode_FillsTheBudget(t *testing.T) {
	whole := copyOf(t, sim.FloorPlan(80, 50, 1).Grid)
	for _, budget := range []int{align.MinBytes, 300, 600} {
		data, err := whole.Encode(budget)
		must(t, err)
		if len(data) > budget || len(data) < budget/2 {
			t.Errorf("%d bytes for a budget of %d", len(data), budget)
		}
	}
	_, err := whole.Encode(align.MinBytes - 1)
	if err == nil {
		t.Error("a budget under the least was accepted")
	}
}

func TestDecode_ErrMalformed(t *testing.T) {
	good, err := copyOf(t, sim.FloorPlan(12, 10, 1).Grid).Encode(500)
	must(t, err)
	for cause, data := range map[string][]byte{
		"only 0 bytes":            nil,
		"over the limit of 65536": make([]byte, align.MaxBytes+1),
		"version is 2":            sealed([]byte{2, 2, 2, 20, 0, 0, 0}),
		"checksum":                good[:len(good)-1],
		"width, 0,":               header(0, 5, 10, 0, 0, 0),
		"height, 1099511627776,":  header(5, 1<<40, 10, 0, 0, 0),
		"4096 by 4096 cells":      header(4096, 4096, 10, 0, 0, 0),
		"cell size, -10,":         header(5, 5, -10, 0, 0, 0),
		"left edge":               header(5, 5, 10, 0, 1<<50, 0),
		"cannot be read":          header(5, 5),
	} {
		size := allocated(func() { _, err = align.Decode(data) })
		if !errors.Is(err, align.ErrMalformed) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
		if size > 16<<10 {
			t.Errorf("%s: %d bytes were allocated", cause, size)
		}
	}
}

// FuzzDecode supplies the checksum, which would otherwise stop every input. Whatever decodes must encode to the same
// copy, and be safe to match.
func FuzzDecode(f *testing.F) {
	own := copyOf(f, sim.FloorPlan(10, 10, 1).Grid)
	good, err := own.Encode(200)
	must(f, err)
	f.Add(good[:len(good)-4])
	f.Add([]byte{1, 40, 40, 20, 0, 0, 0, 0x9d, 0x31, 0xc7, 0x55})
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := align.Decode(sealed(data))
		if err != nil || len(c.Grid().Cells) > 10_000 {
			return
		}
		first, err := c.Encode(align.MaxBytes)
		must(t, err)
		second, err := sent(t, c, align.MaxBytes).Encode(align.MaxBytes)
		must(t, err)
		if !bytes.Equal(first, second) {
			t.Error("the copy changed on its way")
		}
		match(t, own, c)
		align.Check(own, c, align.Transform{})
	})
}
