// Package pruned lets a mapper and its teammates go on as if the map had not
// been pruned. A [Ledger] remembers, in bounded memory, which nodes went and
// the trail from each place to the kept one that stands for it. A [Use] record
// says what is worth keeping.
//
// Prune through the ledger, and save it with the map whenever its Revision changes:
//
//	o := greedy.PruneOptions{Places: places, Bytes: bytes, Keep: pins, Around: robot, Radius: 10, Use: use.Of}
//	o = pruned.Within(s, o, free) // so that greedy.PruneFootprint(s, o) <= free
//	s, report, err = ledger.Prune(ctx, s, o)
//
// Pass every update of a mapper through it, and let queries ask it:
//
//	s, err = ledger.Apply(s, update)
//	answerer.Pruned = ledger.Resolve
//	use.Note(result.Used...) // after a reply
//	use.Visit(place)         // after a pose
//
// Read each of Hydra's frames into a [Frame]:
//
//	f := ledger.NewFrame(s, pruned.FrameOptions{Around: robot, Radius: 10, Bytes: free})
//	_, err = sparkdsg.Read(r, f, nil) // may fail with a *TooLargeError
//	if _, restarted := f.Restarted(); restarted {
//		ledger.Reset() // and set s aside
//	}
//	s, err = ledger.Apply(s, f.Update())
//	rim := f.Rim() // add it to Keep in any pruning before the next frame
//
// Read a file with [Ledger.Load], which prunes as it goes if it must, or give
// a map from elsewhere to [Ledger.Adopt].
package pruned
