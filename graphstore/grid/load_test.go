package grid_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/draw"
	"image/png"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/image/bmp"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/cairn-robotics/cairn/graphstore/grid"
	"github.com/cairn-robotics/cairn/internal/testenv"
)

const settings = "resolution: 0.05\norigin: [1, -2.5, 0.5]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"

// save writes a map whose YAML file is settings with some text replaced.
func save(t testing.TB, picture []byte, replace ...string) string {
	dir := t.TempDir()
	text := strings.NewReplacer(replace...).Replace("image: map.img\n" + settings)
	return write(t, dir, []byte(text), picture)
}

// write puts a map's two files in a directory, and returns the path of its YAML file.
func write(t testing.TB, dir string, yaml, picture []byte) string {
	for name, data := range map[string][]byte{"map.yaml": yaml, "map.img": picture} {
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, "map.yaml")
}

// shades is a picture of 2 by 2: white and black above, map_saver's grey and a darker one below.
var shades = []byte{254, 0, 205, 128}

func encoded(encode func(io.Writer, image.Image) error, picture draw.Image) []byte {
	source := &image.Gray{Pix: shades, Stride: 2, Rect: picture.Bounds()}
	draw.Draw(picture, picture.Bounds(), source, image.Point{}, draw.Src)
	var file bytes.Buffer
	_ = encode(&file, picture)
	return file.Bytes()
}

func pictures() map[string][]byte {
	box := image.Rect(0, 0, 2, 2)
	return map[string][]byte{
		"P5":       append([]byte("P5\n# CREATOR: map_saver 0.050 m/pix\n2 2\n255\n"), shades...),
		"P5 deep":  []byte("P5 2 2 65535\n\xfe\xfe\x00\x00\xcd\xcd\x80\x80"),
		"P2":       []byte("P2\r\n2 # wide\r\n2\r\n255\r\n254 0\r\n205 128"),
		"P3":       []byte("P3 2 2 255 254 254 254 0 0 0 205 205 205 128 128 128\n"),
		"P6":       []byte("P6 2 2 255\n\xfe\xfe\xfe\x00\x00\x00\xcd\xcd\xcd\x80\x80\x80"),
		"grey PNG": encoded(png.Encode, image.NewGray(box)),
		"deep PNG": encoded(png.Encode, image.NewGray16(box)),
		"RGB PNG":  encoded(png.Encode, image.NewNRGBA(box)),
		"BMP":      encoded(bmp.Encode, image.NewRGBA(box)),
		"grey BMP": encoded(bmp.Encode, image.NewGray(box)),
	}
}

func TestLoad_Formats(t *testing.T) {
	want := &grid.Grid{
		Width: 2, Height: 2, Resolution: 0.05,
		Origin: r3.Vec{X: 1, Y: -2.5}, Yaw: 0.5,
		Cells: []int8{-1, -1, 0, 100},
	}
	for name, picture := range pictures() {
		if g, err := grid.Load(save(t, picture), nil); !reflect.DeepEqual(g, want) {
			t.Errorf("%s: %+v, %v", name, g, err)
		}
	}
	for _, picture := range []string{"P1 2 2 01\n1 0", "P4 2 2\n\x40\x80"} {
		g, err := grid.Load(save(t, []byte(picture)), nil)
		if err != nil || !slices.Equal(g.Cells, []int8{100, 0, 0, 100}) {
			t.Errorf("%q: %+v, %v", picture, g, err)
		}
	}
}

func TestLoad_Settings(t *testing.T) {
	glassy := image.NewNRGBA(image.Rect(0, 0, 2, 2))
	hidden := encoded(func(w io.Writer, _ image.Image) error {
		glassy.Pix[3] = 200 // the alpha of the first pixel
		return png.Encode(w, glassy)
	}, glassy)
	for _, c := range []struct {
		picture  []byte
		replace  []string
		want     []int8
		warnings int
	}{
		{nil, []string{"negate: 0", "negate: true"}, []int8{100, -1, 100, 0}, 0},
		{nil, []string{"negate: 0", "negate: 1"}, []int8{100, -1, 100, 0}, 0},
		{nil, []string{"0.196", "0.25"}, []int8{-1, -1, 0, 100}, 1},
		{nil, []string{"0.196", "0.1\nmode: Scale"}, []int8{17, 72, 0, 100}, 0},
		{nil, []string{"0.196", "0.196\nmode: raw"}, []int8{-1, -1, -1, 0}, 0},
		{nil, []string{"map.img", "/home/someone/maps/map.img", "0.05", "'5e-2'"}, []int8{-1, -1, 0, 100}, 0},
		{nil, []string{"map.img", `C:\maps\map.img`, "\n", "\r\n"}, []int8{-1, -1, 0, 100}, 0},
		{hidden, nil, []int8{-1, -1, -1, 100}, 0},
	} {
		if c.picture == nil {
			c.picture = pictures()["P5"]
		}
		warnings := 0
		g, err := grid.Load(save(t, c.picture, c.replace...), &grid.LoadOptions{Warn: func(string) { warnings++ }})
		if err != nil || !slices.Equal(g.Cells, c.want) || warnings != c.warnings {
			t.Errorf("%q: %+v, %d warnings, %v", c.replace, g, warnings, err)
		}
	}
}

func TestLoad_Errors(t *testing.T) {
	good := pictures()["P5"]
	huge := slices.Clone(pictures()["grey PNG"])
	binary.BigEndian.PutUint64(huge[16:], 20_000<<32|20_000)
	binary.BigEndian.PutUint32(huge[29:], crc32.ChecksumIEEE(huge[12:29]))
	for want, path := range map[string]string{
		`"other.pgm" is neither there nor beside it`: save(t, good, "map.img", "other.pgm"),
		"the key resolution is missing":              save(t, good, "resolution", "cell_size"),
		"line 2: resolution is not a number":         save(t, good, "0.05", "0,05"),
		"the resolution 0 is outside":                save(t, good, "0.05", "0"),
		"line 3: origin is not a list":               save(t, good, ", 0.5]", "]"),
		"mode is not trinary":                        save(t, good, "0.196", "0.196\nmode: binary"),
		"not in that order":                          save(t, good, "0.196", "0.9"),
		"not the YAML file of a ROS map":             save(t, good, ":", ""),
		"not a PGM, PNG":                             save(t, []byte("hello")),
		"cut short":                                  save(t, good[:len(good)-1]),
		"20000 by 20000 cells are over the limit":    save(t, huge),
		"30000 by 30000 cells are over the limit":    save(t, []byte("P5 30000 30000 255\n")),
	} {
		_, err := grid.Load(path, nil)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestLoad_RealMaps(t *testing.T) {
	paths, _ := filepath.Glob(testenv.Data(t, "grids/*.yaml"))
	for _, path := range paths {
		if g, err := grid.Load(path, nil); err != nil || g.Validate() != nil || !slices.Contains(g.Cells, grid.Free) {
			t.Errorf("%s: %v", path, err)
		}
	}
	if len(paths) < 10 {
		t.Errorf("only %d maps", len(paths))
	}
}

func FuzzLoad(f *testing.F) {
	for _, picture := range pictures() {
		f.Add([]byte("image: map.img\n"+settings), picture)
	}
	small := &grid.LoadOptions{Admit: func(bytes int64) error {
		if bytes > 1<<16 {
			return grid.ErrTooLarge
		}
		return nil
	}}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, yaml, picture []byte) {
		g, err := grid.Load(write(t, dir, yaml, picture), small)
		if err != nil {
			return
		}
		if _, err := grid.Build(t.Context(), g, grid.Options{}); err != nil {
			t.Errorf("it loads and cannot be built: %v", err)
		}
	})
}
