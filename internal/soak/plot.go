package main

import (
	"bytes"
	"image/color"
	"os"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

var inks = []color.Color{color.RGBA{R: 213, G: 94, A: 255}, color.RGBA{G: 114, B: 178, A: 255}, color.RGBA{G: 158, B: 115, A: 255}, color.Gray{Y: 110}}

// plot draws the samples against the places explored.
func (r *record) plot(path string) error {
	const width, height = 560, 420
	limit := quantity{"cap, MiB", func(sample) float64 { return float64(r.capBytes) / mib }}
	panels := [][]*plot.Plot{{r.panel(peak, resident, mapSize, limit)}, {r.panel(storeSize, goroutines)}}
	panels[1][0].X.Label.Text = "thousands of places explored"
	canvas := vgsvg.New(width, height)
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Path())
	cells := plot.Align(panels, draw.Tiles{Rows: len(panels), Cols: 1, PadY: 10, PadTop: 6, PadRight: 10}, page)
	for row := range panels {
		panels[row][0].Draw(cells[row][0])
	}
	var svg bytes.Buffer
	if _, err := canvas.WriteTo(&svg); err != nil {
		return err
	}
	return os.WriteFile(path, svg.Bytes(), 0o644)
}

func (r *record) panel(quantities ...quantity) *plot.Plot {
	p := plot.New()
	p.Legend.Top = true
	for n, q := range quantities {
		line := &plotter.Line{LineStyle: draw.LineStyle{Color: inks[n], Width: 1.2}}
		for _, s := range r.samples {
			line.XYs = append(line.XYs, plotter.XY{X: float64(s.explored) / 1000, Y: q.of(s)})
		}
		p.Add(line)
		p.Legend.Add(q.name, line)
	}
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, 1.5*p.X.Max, 0, 1.05*p.Y.Max // with room for the legend
	p.X.Tick.Marker = plot.TickerFunc(func(float64, float64) []plot.Tick {
		return plot.DefaultTicks{}.Ticks(0, float64(r.last().explored)/1000)
	})
	return p
}
