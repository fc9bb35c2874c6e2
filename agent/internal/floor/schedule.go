package floor

import "bytes"

// Schedule says at which grids to search, so that searches get rarer as a map matures. It knows no clock, so the same
// grids give the same map. The zero value searches at the next grid.
type Schedule struct {
	searched []byte // the copy at the last search
	skipped  int    // the grids since then that had another copy
	patience int    // how many of those to skip
}

// Due takes the encoded copy after each grid. A search is due when its length, which grows with the walls, has changed
// by a tenth. Lesser changes get one after 1, 2, 4 and so on grids.
func (s *Schedule) Due(encodedCopy []byte) bool {
	const mostPatience = 256
	if bytes.Equal(encodedCopy, s.searched) {
		return false
	}
	growth := len(encodedCopy) - len(s.searched)
	if 10*max(growth, -growth) < len(s.searched) {
		s.skipped++
		if s.skipped <= s.patience {
			return false
		}
		s.patience = min(2*s.patience+1, mostPatience)
	}
	s.searched = encodedCopy
	s.skipped = 0
	return true
}
