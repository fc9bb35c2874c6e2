package eval

import (
	"bytes"
	"context"
	"fmt"
	"image/color"
	"os"
	"path/filepath"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

var (
	ablationBudgets   = []int{60, 100, 150}
	ablationTerminals = []int{2, 4, 10, 20, 30, 40, 50}

	// The colours are Okabe and Ito's, which the colour-blind can tell apart.
	marks = []draw.GlyphStyle{
		{Color: color.Gray{Y: 110}, Radius: 2.5, Shape: draw.CrossGlyph{}},
		{Color: color.RGBA{R: 0, G: 114, B: 178, A: 255}, Radius: 2.5, Shape: draw.BoxGlyph{}},
		{Color: color.RGBA{R: 213, G: 94, B: 0, A: 255}, Radius: 2.5, Shape: draw.PyramidGlyph{}},
		{Color: color.RGBA{R: 0, G: 158, B: 115, A: 255}, Radius: 2.5, Shape: draw.RingGlyph{}},
	}
)

// quantity is a row of the ablation's figure.
type quantity struct {
	label string
	of    func(tally) float64
	log   bool
}

var quantities = []quantity{
	{"distortion beta", tally.beta, false},
	{"nominal stretch", tally.nominal, false},
	{"driven stretch", tally.driven, false},
	{"nodes sent", tally.meanNodes, true},
	{"milliseconds", tally.milliseconds, true},
}

// ablation redoes the paper's study of more terminals under several budgets.
// A point is left out if the budget was too small for any of its draws.
func (r *report) ablation(ctx context.Context) error {
	methods := []method{shortestPaths(), bud(), tod(), waypoint()}
	instances, err := r.drawAblation(ctx)
	if err != nil {
		return err
	}
	panels := make([][]*plot.Plot, len(quantities))
	for column, budget := range ablationBudgets {
		for row, q := range quantities {
			panels[row] = append(panels[row], newPanel(q, row, budget))
		}
		for n, m := range methods {
			curves, err := curvesOf(ctx, m, instances, budget)
			if err != nil {
				return err
			}
			for row, curve := range curves {
				line := &plotter.Line{XYs: curve, LineStyle: draw.LineStyle{Color: marks[n].Color, Width: 1}}
				points := &plotter.Scatter{XYs: curve, GlyphStyle: marks[n]}
				panel := panels[row][column]
				panel.Add(line, points)
				if row == 0 && column == len(ablationBudgets)-1 {
					panel.Legend.Add(m.name, line, points)
				}
			}
		}
	}
	for _, row := range panels { // the panels of a row share one scale
		for _, p := range row {
			for _, other := range row {
				p.Y.Min, p.Y.Max = min(p.Y.Min, other.Y.Min), max(p.Y.Max, other.Y.Max)
			}
		}
	}
	fmt.Fprintf(r.out, "Means of %d draws, with half of the terminals as sources. ", r.fewDraws())
	fmt.Fprintln(r.out, "A curve ends where its budget is too small.")
	return r.save("dlite-ablation.svg", panels, 700, 720)
}

func (r *report) drawAblation(ctx context.Context) (instances [][]*Instance, err error) {
	for _, terminals := range ablationTerminals {
		drawn, err := r.draw(ctx, r.scene, size{terminals / 2, terminals / 2, 0}, r.fewDraws())
		if err != nil {
			return nil, err
		}
		instances = append(instances, drawn)
	}
	return instances, nil
}

// curvesOf returns each quantity against the number of terminals.
func curvesOf(ctx context.Context, m method, instances [][]*Instance, budget int) ([]plotter.XYs, error) {
	curves := make([]plotter.XYs, len(quantities))
	for n, drawn := range instances {
		for _, in := range drawn {
			in.request.MaxNodes = budget
		}
		result, err := measure(ctx, m, drawn)
		if err != nil {
			return nil, err
		}
		for row, q := range quantities {
			if len(result.betas) == result.tried {
				curves[row] = append(curves[row], plotter.XY{X: float64(ablationTerminals[n]), Y: q.of(result)})
			}
		}
	}
	return curves, nil
}

func newPanel(q quantity, row, budget int) *plot.Plot {
	p := plot.New()
	p.Legend.Top, p.Legend.Left = true, true
	if budget == ablationBudgets[0] {
		p.Y.Label.Text = q.label
	}
	if q.log {
		p.Y.Scale = plot.LogScale{}
		p.Y.Tick.Marker = plot.LogTicks{Prec: -1}
	}
	switch row {
	case 0:
		p.Title.Text = fmt.Sprintf("a budget of %d nodes", budget)
	case len(quantities) - 1:
		p.X.Label.Text = "terminals"
	}
	return p
}

func (r *report) save(name string, panels [][]*plot.Plot, width, height vg.Length) error {
	const gap = 8
	svg := vgsvg.New(width, height)
	page := draw.New(svg)
	page.SetColor(color.White)
	page.Fill(page.Path())
	tiles := draw.Tiles{
		Rows: len(panels), Cols: len(panels[0]),
		PadX: gap, PadY: gap, PadTop: gap, PadRight: gap, PadLeft: gap, PadBottom: gap,
	}
	for row, canvases := range plot.Align(panels, tiles, page) {
		for column, canvas := range canvases {
			panels[row][column].Draw(canvas)
		}
	}
	var file bytes.Buffer
	if _, err := svg.WriteTo(&file); err != nil {
		return err
	}
	if err := os.MkdirAll(r.Figures, 0o755); err != nil {
		return err
	}
	fmt.Fprintf(r.out, "\n![%s](%s/%s)\n", name, filepath.Base(r.Figures), name)
	return os.WriteFile(filepath.Join(r.Figures, name), file.Bytes(), 0o644)
}
