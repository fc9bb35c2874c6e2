package main

import (
	"bytes"
	"encoding/json"
	"os"

	"github.com/cairn-robotics/cairn/cmd/cairn/internal/export"
	"github.com/cairn-robotics/cairn/internal/mapfile"
	"github.com/cairn-robotics/cairn/internal/textfile"
)

// outputFlags say where a map or a reply goes.
type outputFlags struct {
	Output string `short:"o" placeholder:"FILE" help:"Write a file: .json (Spark-DSG), .geojson (Nav2), .svg, .png, or for a reply .csv (waypoints); - is standard output."`
	Format string `placeholder:"NAME" help:"sparkdsg, nav2, svg, png, csv or text, whatever the extension."`

	Floor   uint8  `group:"Nav2 graphs" placeholder:"N" help:"The floor to write, from 1 for the lowest."`
	Earlier string `group:"Nav2 graphs" placeholder:"FILE" help:"Keep the ids of this earlier export (default: the file that is replaced)."`

	format export.Format
}

// choose settles the format before any work is done.
func (f *outputFlags) choose(otherwise export.Format) (err error) {
	if f.format = otherwise; f.Format == "" && f.toStdout() {
		return nil
	}
	if f.format, err = export.Choose(f.Format, f.Output); err != nil {
		return usageError{err}
	}
	return nil
}

func (f *outputFlags) chooseForMap() error {
	err := f.choose(export.SparkDSG)
	if f.format == export.CSV || f.format == export.Text {
		return usagef("waypoints are for a reply; write a map as .json, .geojson or .svg")
	}
	return err
}

func (f *outputFlags) toStdout() bool { return f.Output == "" || f.Output == "-" }

func (f *outputFlags) write(content export.Content) (err error) {
	const maxEarlierBytes = 64 << 20
	content.Floor, content.Warn = int(f.Floor), func(text string) { warnf("%s", text) }
	if f.Earlier != "" {
		if content.Earlier, err = textfile.Read(f.Earlier, maxEarlierBytes); err != nil {
			return err
		}
	} else if f.format == export.Nav2 && mapfile.IsFile(f.Output) {
		if old, _ := textfile.Read(f.Output, maxEarlierBytes); bytes.Contains(old, []byte(`"cairn_id"`)) && json.Valid(old) {
			content.Earlier = old
		}
	}
	if f.toStdout() {
		return export.Write(os.Stdout, f.format, content)
	}
	return export.WriteFile(f.Output, f.format, content)
}

// spare refuses to replace a map by a reply.
func (f *outputFlags) spare(mapPath string) error {
	in, _ := os.Stat(mapPath)
	if out, err := os.Stat(f.Output); err == nil && in != nil && out.Mode().IsRegular() && os.SameFile(in, out) {
		return usagef("-o %s would replace the map by the reply; name another file", f.Output)
	}
	return nil
}
