package graphstore

import "slices"

const (
	pageBits  = 7
	pageSize  = 1 << pageBits
	shelfBits = 6
	shelfSize = 1 << shelfBits
)

// pageTable is a copy-on-write array of pages, two levels deep so that an edit
// copies one pointer for every 8,192 slots and otherwise only what it touches.
// Copying the struct forks the table, once it is frozen.
type pageTable[P any] struct {
	shelves []*[shelfSize]*P
	shared  []*[shelfSize]*P // during an edit, the shelves that readers still see
	editing bool
}

func pageIn[P any](shelves []*[shelfSize]*P, i Index) *P {
	if s := int(i >> (pageBits + shelfBits)); s < len(shelves) && shelves[s] != nil {
		return shelves[s][i>>pageBits&(shelfSize-1)]
	}
	return nil
}

// page returns the page that holds slot i, or nil if it was never written.
func (t *pageTable[P]) page(i Index) *P { return pageIn(t.shelves, i) }

// own returns the page of slot i for writing, and whether it is a new shallow copy.
func (t *pageTable[P]) own(i Index) (page *P, copied bool) {
	if !t.editing {
		t.editing = true
		t.shared = t.shelves
		t.shelves = slices.Clone(t.shelves)
	}
	old := t.page(i)
	if old != nil && old != pageIn(t.shared, i) {
		return old, false
	}
	s := int(i >> (pageBits + shelfBits))
	for len(t.shelves) <= s {
		t.shelves = append(t.shelves, nil)
	}
	shelfIsShared := s < len(t.shared) && t.shelves[s] == t.shared[s]
	if t.shelves[s] == nil || shelfIsShared {
		t.shelves[s] = copyOf(t.shelves[s])
	}
	page = copyOf(old)
	t.shelves[s][i>>pageBits&(shelfSize-1)] = page
	return page, true
}

// freeze ends an edit, after which readers may share every page.
func (t *pageTable[P]) freeze() {
	t.shared = nil
	t.editing = false
}

func copyOf[T any](p *T) *T {
	fresh := new(T)
	if p != nil {
		*fresh = *p
	}
	return fresh
}

// column is a copy-on-write array whose unwritten slots are zero and take no memory.
type column[T comparable] struct{ pageTable[[pageSize]T] }

func (c *column[T]) at(i Index) (value T) {
	if p := pageIn(c.shelves, i); p != nil {
		value = p[i&(pageSize-1)]
	}
	return value
}

func (c *column[T]) edit(i Index) *T {
	p, _ := c.own(i)
	return &p[i&(pageSize-1)]
}

// set writes value unless it is there already, and reports whether it wrote.
func (c *column[T]) set(i Index, value T) bool {
	if c.at(i) == value {
		return false
	}
	*c.edit(i) = value
	return true
}

// chain threads doubly linked lists through the slots; the caller keeps the heads.
type chain struct{ column[chainLink] }

type chainLink struct{ prev, next Index }

// push puts i before head, which may be None.
func (c *chain) push(i, head Index) {
	c.set(i, chainLink{next: head})
	if head != None {
		c.edit(head).prev = i
	}
}

// unlink takes i off its list and returns the links that it had.
func (c *chain) unlink(i Index) chainLink {
	link := c.at(i)
	if link.prev != None {
		c.edit(link.prev).next = link.next
	}
	if link.next != None {
		c.edit(link.next).prev = link.prev
	}
	c.set(i, chainLink{})
	return link
}
