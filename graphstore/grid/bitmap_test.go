package grid

import (
	"image"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// drawBitmap returns a bitmap of a few rectangles, and the same cells as a map.
func drawBitmap(t *rapid.T) (bitmap, map[image.Point]bool) {
	b := newBitmap(layout{tile{-1, 2}, 3, 2})
	cells := map[image.Point]bool{}
	for range 8 {
		corner := image.Pt(rapid.IntRange(-5, 95).Draw(t, "x"), rapid.IntRange(-5, 63).Draw(t, "y"))
		size := image.Pt(rapid.IntRange(1, 70).Draw(t, "width"), rapid.IntRange(1, 20).Draw(t, "height"))
		r := image.Rectangle{Min: corner, Max: corner.Add(size)}
		value := rapid.Bool().Draw(t, "value")
		b.fill(r, value)
		for _, c := range allCells(r.Intersect(b.bounds())) {
			cells[c] = value
		}
	}
	maps.DeleteFunc(cells, func(_ image.Point, value bool) bool { return !value })
	return b, cells
}

func allCells(r image.Rectangle) (cells []image.Point) {
	for y := r.Min.Y; y < r.Max.Y; y++ {
		for x := r.Min.X; x < r.Max.X; x++ {
			cells = append(cells, image.Pt(x, y))
		}
	}
	return cells
}

func TestBitmap_AgreesWithPlainLoops(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b, cells := drawBitmap(t)
		d := disc(rapid.IntRange(0, 8).Draw(t, "disc"))
		brush := slices.DeleteFunc(allCells(image.Rect(-2, -2, 3, 3)), func(c image.Point) bool {
			return c.X*c.X+c.Y*c.Y > int(d)
		})
		dilated := b.dilated(d)
		eroded := b.eroded(d)
		moved := b.inLayout(layout{tile{0, 1}, 3, 3})
		for _, c := range allCells(b.bounds()) {
			near := 0
			for _, step := range brush {
				if cells[c.Add(step)] {
					near++
				}
			}
			if b.has(c) != cells[c] || dilated.has(c) != (near > 0) || eroded.has(c) != (near == len(brush)) {
				t.Fatalf("at %v, which has %d of %d cells near it", c, near, len(brush))
			}
			if moved.has(c.Add(image.Pt(-tileCells, tileCells))) != (cells[c] && c.X >= tileCells) {
				t.Fatalf("%v differs in another layout", c)
			}
		}
	})
}

func TestBitmap_ComponentsAreWholeAndApart(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b, cells := drawBitmap(t)
		for found := range b.components() {
			reached := []image.Point{found.seed}
			delete(cells, found.seed)
			for n := 0; n < len(reached); n++ {
				for _, next := range allCells(squareAround(reached[n], 1)) {
					if cells[next] {
						delete(cells, next)
						reached = append(reached, next)
					}
				}
			}
			if found.cells != len(reached) {
				t.Fatalf("%+v, want %d cells", found, len(reached))
			}
		}
		if len(cells) > 0 {
			t.Fatalf("%d cells are in no component", len(cells))
		}
	})
}
