package diskstore

import (
	"context"

	"github.com/cairn-robotics/cairn/internal/cells"
)

// This file holds what is needed to open the stores of format version 1. Such a store has no cells: its whole map is
// in blocks, however large that is. The first save that writes anything makes it a store of the present version.

// decodeVersion1 reads a header that ends before the tally of cells and the Unmended flag. Both stay zero.
func (h *header) decodeVersion1(data []byte) error {
	_, err := h.UnmarshalMsg(data)
	return err
}

// tooLargeWithoutCells reports whether the map is all in blocks, and too large to load whole and page afterwards.
// Besides a store of version 1, that can be one that was saved by Save, or under much higher limits.
func (s *Store) tooLargeWithoutCells(limits *cells.Limits) bool {
	return s.header.Cells.Bytes == 0 && s.header.MapBytes > 2*limits.WholeBytes
}

// importBlocks cuts such a map into cells without ever holding all of it in memory. It closes the importer.
func (s *Store) importBlocks(ctx context.Context, im *cells.Importer) (*cells.Map, error) {
	defer im.Close()
	if _, _, err := stream(s.file.raw, im); err != nil {
		return nil, err
	}
	return im.Build(ctx, s.header.Revision, s.header.Pace)
}
