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
	if f.Format == "" && f.toStdout() {
		f.format = otherwise
		return nil
	}
	f.format, err = export.Choose(f.Format, f.Output)
	if err != nil {
		return usageError{err}
	}
	return nil
}

// chooseForMap is choose for a command that writes a map and not a reply.
func (f *outputFlags) chooseForMap() error {
	if err := f.choose(export.SparkDSG); err != nil {
		return err
	}
	if f.format == export.CSV || f.format == export.Text {
		return usagef("waypoints are for a reply; write a map as .json, .geojson or .svg")
	}
	return nil
}

func (f *outputFlags) toStdout() bool { return f.Output == "" || f.Output == "-" }

func (f *outputFlags) write(content export.Content) error {
	earlier, err := f.earlierExport()
	if err != nil {
		return err
	}
	content.Earlier = earlier
	content.Floor = int(f.Floor)
	content.Warn = warn
	if f.toStdout() {
		return export.Write(os.Stdout, f.format, content)
	}
	return export.WriteFile(f.Output, f.format, content)
}

// earlierExport returns the Nav2 graph whose ids are to be kept, or nil. Without
// --earlier, that is the file about to be replaced, if Cairn wrote it.
func (f *outputFlags) earlierExport() ([]byte, error) {
	const maxBytes = 64 << 20
	if f.Earlier != "" {
		return textfile.Read(f.Earlier, maxBytes)
	}
	if f.format != export.Nav2 || !mapfile.IsFile(f.Output) {
		return nil, nil
	}
	old, _ := textfile.Read(f.Output, maxBytes) // A file that cannot be read is simply replaced.
	if !bytes.Contains(old, []byte(`"cairn_id"`)) || !json.Valid(old) {
		return nil, nil
	}
	return old, nil
}

// refuseToReplace returns an error if the output would overwrite the map that is asked.
func (f *outputFlags) refuseToReplace(mapPath string) error {
	in, inErr := os.Stat(mapPath)
	out, outErr := os.Stat(f.Output)
	if inErr == nil && outErr == nil && out.Mode().IsRegular() && os.SameFile(in, out) {
		return usagef("-o %s would replace the map by the reply; name another file", f.Output)
	}
	return nil
}
