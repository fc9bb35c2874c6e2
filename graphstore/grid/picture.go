package grid

import (
	"bufio"
	"bytes"
	"errors"
	"image"
	"image/color"
	_ "image/gif" // for image.Decode, like the others
	_ "image/jpeg"
	_ "image/png"
	"io"
	"math"

	_ "golang.org/x/image/bmp" // registers the format
	_ "golang.org/x/image/tiff"
)

// readPicture fills the cells of g with the values of the shades, and counts
// those that have the shade unknownGrey. With hide, what is not opaque is unknown.
func readPicture(file io.ReadSeeker, g *Grid, values *[256]int8, hide bool, admit func(int64) error) (greys int, err error) {
	allocate := func(width, height, bytesPerPixel int) error {
		if err := CheckSize(width, height); err != nil {
			return err
		}
		if admit != nil {
			if err := admit(int64(width) * int64(height) * int64(1+bytesPerPixel)); err != nil {
				return err
			}
		}
		g.Width, g.Height, g.Cells = width, height, make([]int8, width*height)
		return nil
	}
	setRow := func(fromTop int, shades []byte) []int8 {
		row := g.Cells[(g.Height-1-fromTop)*g.Width:][:g.Width]
		for x, shade := range shades {
			row[x] = values[shade]
		}
		greys += bytes.Count(shades, []byte{unknownGrey})
		return row
	}
	if in := bufio.NewReader(file); isNetpbm(in) {
		err = readNetpbm(in, allocate, setRow)
	} else {
		err = readImage(file, hide, allocate, setRow)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = invalid("the picture is cut short")
	}
	return greys, err
}

func readImage(file io.ReadSeeker, hide bool, allocate func(width, height, bytesPerPixel int) error, setRow func(int, []byte) []int8) error {
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	config, format, err := image.DecodeConfig(file)
	if errors.Is(err, image.ErrFormat) {
		return invalid("it is not a PGM, PNG, BMP, JPEG, GIF or TIFF picture")
	} else if err != nil {
		return err
	}
	if err := allocate(config.Width, config.Height, bytesPerPixel(file, format, config.ColorModel)); err != nil {
		return err
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	picture, _, err := image.Decode(file)
	if err != nil {
		return err
	}
	if grey, ok := picture.(*image.Gray); ok && grey.Rect == image.Rect(0, 0, config.Width, config.Height) {
		for y := range config.Height {
			setRow(y, grey.Pix[y*grey.Stride:][:config.Width])
		}
		return nil
	}
	pixels, ok := picture.(image.RGBA64Image)
	if !ok {
		return invalid("its kind of %s is not supported", format)
	}
	shades, opaque := make([]byte, config.Width), make([]bool, config.Width)
	for y := range config.Height {
		for x := range shades {
			c := pixels.RGBA64At(x, y)
			const red, green, blue = 299, 587, 114 // of a thousand, as in GraphicsMagick
			luma := (red*uint32(c.R) + green*uint32(c.G) + blue*uint32(c.B)) / 1000
			shades[x], opaque[x] = byte((luma*math.MaxUint8+uint32(c.A)/2)/max(1, uint32(c.A))), c.A == math.MaxUint16
		}
		for x, row := 0, setRow(y, shades); hide && x < len(row); x++ {
			if !opaque[x] {
				row[x] = Unknown
			}
		}
	}
	return nil
}

// bytesPerPixel bounds what image.Decode takes.
func bytesPerPixel(file io.ReadSeeker, format string, model color.Model) int {
	_, paletted := model.(color.Palette)
	size := 4
	switch {
	case format == "jpeg":
		return 16 // a progressive one holds all its coefficients
	case model == color.RGBA64Model || model == color.NRGBA64Model || model == color.Gray16Model:
		size = 8
	case paletted || model == color.GrayModel:
		size = 1
	}
	if format != "png" {
		return 2 * size
	}
	// DecodeConfig stops before the chunks that tell of transparency, and does not tell of interlacing.
	const interlaceAt, headBytes = 28, 16 << 10
	_, _ = file.Seek(0, io.SeekStart)
	head, _ := io.ReadAll(io.LimitReader(file, headBytes))
	if before, _, found := bytes.Cut(head, []byte("IDAT")); !paletted && (!found || bytes.Contains(before, []byte("tRNS"))) {
		size = max(size, 4)
	}
	if len(head) > interlaceAt && head[interlaceAt] != 0 {
		size *= 2
	}
	return size
}
