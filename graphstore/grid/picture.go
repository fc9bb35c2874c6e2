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

// The shares of the colours in a pixel's shade, in thousandths, as in GraphicsMagick, which Nav2 uses.
const (
	redWeight   = 299
	greenWeight = 587
	blueWeight  = 114
)

// pictureReader fills the cells of a grid from a picture.
type pictureReader struct {
	grid     *Grid
	values   [256]int8               // the cell for each shade
	useAlpha bool                    // a pixel that is not opaque is unknown
	admit    func(bytes int64) error // may be nil; see LoadOptions

	greyCells int // counts the pixels that have the shade unknownGrey
}

func (r *pictureReader) read(file io.ReadSeeker) error {
	var err error
	if in := bufio.NewReader(file); isNetpbm(in) {
		err = r.readNetpbm(in)
	} else {
		err = r.readImage(file)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return invalid("the picture is cut short")
	}
	return err
}

// allocate makes the cells, if the limits allow for them and for a decoder that takes so many bytes a pixel.
func (r *pictureReader) allocate(width, height, bytesPerPixel int) error {
	if err := CheckSize(width, height); err != nil {
		return err
	}
	if r.admit != nil {
		if err := r.admit(int64(width) * int64(height) * int64(1+bytesPerPixel)); err != nil {
			return err
		}
	}
	r.grid.Width, r.grid.Height = width, height
	r.grid.Cells = make([]int8, width*height)
	return nil
}

// setRow stores a row of the picture and returns its cells. The picture's top row is the grid's last.
func (r *pictureReader) setRow(fromTop int, shades []byte) []int8 {
	g := r.grid
	row := g.Cells[(g.Height-1-fromTop)*g.Width:][:g.Width]
	for x, shade := range shades {
		row[x] = r.values[shade]
	}
	r.greyCells += bytes.Count(shades, []byte{unknownGrey})
	return row
}

// readImage reads any format that is registered with the package image.
func (r *pictureReader) readImage(file io.ReadSeeker) error {
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return err
	}
	config, format, err := image.DecodeConfig(file)
	if errors.Is(err, image.ErrFormat) {
		return invalid("it is not a PGM, PNG, BMP, JPEG, GIF or TIFF picture")
	}
	if err != nil {
		return err
	}
	if err := r.allocate(config.Width, config.Height, bytesPerPixel(file, format, config.ColorModel)); err != nil {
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
			r.setRow(y, grey.Pix[y*grey.Stride:][:config.Width])
		}
		return nil
	}
	pixels, ok := picture.(image.RGBA64Image)
	if !ok {
		return invalid("its kind of %s is not supported", format)
	}
	r.setPixels(pixels)
	return nil
}

// setPixels stores a picture that may have colours and transparency.
func (r *pictureReader) setPixels(pixels image.RGBA64Image) {
	shades := make([]byte, r.grid.Width)
	opaque := make([]bool, r.grid.Width)
	for y := range r.grid.Height {
		for x := range shades {
			c := pixels.RGBA64At(x, y)
			luma := (redWeight*uint32(c.R) + greenWeight*uint32(c.G) + blueWeight*uint32(c.B)) / 1000
			alpha := uint32(c.A) // the colours come multiplied by it
			shades[x] = byte((luma*math.MaxUint8 + alpha/2) / max(1, alpha))
			opaque[x] = alpha == math.MaxUint16
		}
		row := r.setRow(y, shades)
		for x := range row {
			if r.useAlpha && !opaque[x] {
				row[x] = Unknown
			}
		}
	}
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
	const (
		interlaceAt = 28 // the offset of that flag in the file
		headBytes   = 16 << 10
	)
	_, _ = file.Seek(0, io.SeekStart)
	head, _ := io.ReadAll(io.LimitReader(file, headBytes))
	beforePixels, _, found := bytes.Cut(head, []byte("IDAT"))
	mayBeTransparent := !found || bytes.Contains(beforePixels, []byte("tRNS"))
	if mayBeTransparent && !paletted {
		size = max(size, 4)
	}
	if len(head) > interlaceAt && head[interlaceAt] != 0 {
		size *= 2
	}
	return size
}
