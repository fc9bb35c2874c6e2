package main

import (
	"bytes"
	"image/color"
	"os"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

var inks = []color.Color{color.Gray{Y: 70}, color.RGBA{R: 213, G: 94, A: 255}, color.RGBA{G: 114, B: 178, A: 255}, color.RGBA{G: 158, B: 115, A: 255}}

const legendWidth = 150

// plot draws the samples against the places explored.
func (r *record) plot(path string) error {
	const width, height = 620, 440
	limit := quantity{"cap, MiB", func(sample) float64 { return float64(r.capBytes) / mib }}
	panels := [][]*plot.Plot{{r.panel(limit, peak, resident, mapSize)}, {r.panel(storeSize)}, {r.panel(goroutines)}}
	panels[2][0].X.Label.Text = "thousands of places explored"
	canvas := vgsvg.New(width, height)
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	cells := plot.Align(panels, draw.Tiles{Rows: len(panels), Cols: 1, PadY: 12, PadTop: 8, PadLeft: 8, PadRight: legendWidth}, page)
	for row := range panels {
		p, cell := panels[row][0], cells[row][0]
		p.Legend.Top, p.Legend.Left, p.Legend.XOffs = true, true, width-legendWidth-30
		p.Legend.Padding = 3
		p.Draw(cell)
	}
	var svg bytes.Buffer
	if _, err := canvas.WriteTo(&svg); err != nil {
		return err
	}
	return os.WriteFile(path, svg.Bytes(), 0o644)
}

func (r *record) panel(quantities ...quantity) *plot.Plot {
	p := plot.New()
	for n, q := range quantities {
		line := &plotter.Line{LineStyle: draw.LineStyle{Color: inks[n], Width: 1.2}}
		for _, s := range r.samples {
			line.XYs = append(line.XYs, plotter.XY{X: float64(s.explored) / 1000, Y: q.of(s)})
		}
		p.Add(line)
		p.Legend.Add(q.name, line)
	}
	p.X.Min, p.Y.Min, p.Y.Max = 0, 0, 1.1*p.Y.Max
	p.Y.Tick.Marker = plot.TickerFunc(func(low, high float64) []plot.Tick {
		ticks := plot.DefaultTicks{}.Ticks(low, high)
		for n, tick := range ticks {
			if !tick.IsMinor() {
				ticks[n].Label = strconv.FormatFloat(tick.Value, 'g', 3, 64)
			}
		}
		return ticks
	})
	return p
}
