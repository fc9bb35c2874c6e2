package sparkdsg

import (
	"bytes"

	"github.com/cairn-robotics/cairn/graphstore"
)

// Binary attributes have no names and no end mark. These functions follow the
// order of fields in Spark-DSG's src/node_attributes.cpp, whose names the
// comments use. A 3-vector is three bare scalars; other matrices and
// quaternions are arrays.

func (b *binaryReader) attributes(typeName string, n *rawNode) {
	n.kind = nodeKinds[typeName]
	n.Pos = b.vector()
	b.skipScalars(2) // last_update_time_ns, is_active
	if b.versions.since(v104, b.atBool()) {
		b.boolean() // is_predicted
	}
	switch typeName {
	case "NodeAttributes":
	case "SemanticNodeAttributes":
		b.semantic(n)
		b.skipCollections(true)
	case "ObjectNodeAttributes":
		b.object(n)
	case "KhronosObjectAttributes":
		b.khronosObject(n)
	case "PlaceNodeAttributes":
		b.place(n)
	case "Place2dNodeAttributes":
		b.flatPlace(n)
	case "TraversabilityNodeAttributes":
		b.traversability(n)
	case "TravNodeAttributes":
		b.travNode(n)
	case "RoomNodeAttributes":
		b.semantic(n)
		b.skipCollections(true) // and semantic_class_probabilities
	case "AgentNodeAttributes":
		b.agent(n)
	default:
		b.unknownType(typeName)
	}
}

// semantic leaves feature_concentration and label_weights, if the file has them, to skipCollections.
func (b *binaryReader) semantic(n *rawNode) {
	name := b.text()
	if !n.exactName && !repeatsID(string(name), n.ID) {
		n.Name = nameOf(b.input, name)
	}
	b.skipScalars(3) // color
	hasAlpha := b.versions.since(v103, b.tag() == tagUint8)
	if hasAlpha {
		b.uint8()
	}
	b.length() // bounding_box
	if hasAlpha {
		b.skipScalars(1 + 3 + 3) // type, dimensions, centre
	} else {
		b.skipScalars(1 + 3 + 3 + 3) // type, min, max, centre
	}
	b.skipArrays(1) // rotation
	n.label = b.uint32()
	b.skipArrays(1) // semantic_feature
}

func (b *binaryReader) object(n *rawNode) {
	b.semantic(n)
	b.skipCollections(false) // and mesh_connections
	b.boolean()              // registered
	b.skipUniform(1)         // world_R_object
}

func (b *binaryReader) khronosObject(n *rawNode) {
	b.object(n)
	b.skipArrays(2) // first_observed_ns, last_observed_ns

	meshFirst := b.atBool() // it moved to the end within 1.0.5
	if meshFirst {
		b.skipMesh()
	}
	b.skipUniform(3)                           // trajectory_positions
	b.skipUniform(1)                           // trajectory_timestamps
	b.eachInArray(func() { b.skipUniform(3) }) // dynamic_object_points
	b.eachInArray(func() {                     // details
		b.skipText()
		b.skipUniform(1)
	})
	if !meshFirst {
		b.skipMesh()
	}
}

func (b *binaryReader) place(n *rawNode) {
	b.semantic(n)
	b.skipCollections(false)
	n.Clearance = graphstore.ClearanceOf(b.float64())
	b.skipScalars(1) // num_basis_points
	b.skipArrays(4)  // ties to the mesh
	n.frontier = !b.boolean()
	if b.versions.last < v104 {
		b.boolean() // predicted_place
	}
	b.skipScalars(1 + 3) // active_frontier, frontier_scale
	b.skipUniform(1)     // orientation
	b.skipScalars(2)     // need_cleanup, num_frontier_voxels
	if b.versions.since(v113, b.atBool()) {
		b.boolean() // anti_frontier
	}
}

func (b *binaryReader) flatPlace(n *rawNode) {
	b.semantic(n)
	// Before 1.1.4 only the boundary comes first, and from then on two lists of connections too.
	slim := b.versions.since(v114, b.skipCollections(false) > 1)
	b.skipScalars(3) // ellipse_centroid
	b.skipArrays(2)  // the ellipse's matrices
	if slim {
		b.skipScalars(2) // min_mesh_index, max_mesh_index
	} else {
		b.skipArrays(5) // ties to the mesh
	}
	b.boolean() // need_finish_merge, once need_cleanup_splitting
	b.boolean() // has_active_mesh_indices
}

// observed reads what both kinds of traversability nodes begin with. Later versions made them semantic.
func (b *binaryReader) observed(n *rawNode) {
	if b.tag() == tagArray {
		b.semantic(n)
		b.skipCollections(false)
	}
	b.skipScalars(2) // first_observed_ns, last_observed_ns
}

func (b *binaryReader) traversability(n *rawNode) {
	b.observed(n)
	n.Clearance = graphstore.ClearanceOf(b.float64())
	b.skipArrays(2 + 4)     // min, max, the states of four sides
	b.skipCollections(true) // cognition_labels
}

func (b *binaryReader) travNode(n *rawNode) {
	b.observed(n)
	b.skipUniform(1) // radii
	b.skipScalars(2) // min_radius, max_radius
	b.skipUniform(1) // states
}

// skipCollections passes over a run of matrices, lists and maps, and counts
// them. Files of one version differ in which they have, so it goes by their
// tags. If they are the last of a node, the next node ends the run.
func (b *binaryReader) skipCollections(last bool) (count int) {
	for ; b.tag() == tagArray && b.err == nil; count++ {
		if !b.need(arrayHeadBytes + 1) {
			break
		}
		if bytes.Equal(b.unread()[1:arrayHeadBytes], []byte{0, 0, 0, 0}) {
			b.length()
			continue
		}
		first := b.tagAt(arrayHeadBytes)
		second := b.tagAt(arrayHeadBytes + int(scalarBytes[first]))
		switch {
		case first == tagArray: // keyed by strings
			b.eachInArray(func() {
				b.skipText()
				b.skipScalars(1)
			})
		case last && (first == tagInt64 || first == tagUint64) && second == tagUint64: // a layer and an id
			return count
		case first == tagFloat64: // 3-vectors
			b.skipUniform(3)
		case second == tagFloat32: // weights by label
			b.eachInArray(func() { b.skipScalars(2) })
		case first == tagInt64: // rows, columns and values
			b.skipArrays(1)
		default:
			b.skipUniform(1)
		}
	}
	return count
}

func (b *binaryReader) agent(n *rawNode) {
	if b.versions.first >= v110 {
		n.stamp = float64(b.int64())
	}
	b.skipUniform(1)        // world_R_body
	b.skipScalars(1)        // external_key
	b.skipArrays(2)         // dbow_ids, dbow_values
	b.skipCollections(true) // observed_semantic_labels
}

// skipMesh jumps over each of a mesh's arrays, by its length.
func (b *binaryReader) skipMesh() {
	b.skipScalars(4) // which arrays are in use
	b.skipUniform(3) // points
	b.skipUniform(4) // colors
	b.skipUniform(1) // stamps
	b.skipUniform(1) // labels
	b.skipUniform(1) // first_seen_stamps
	if faces := b.length(); faces > 0 {
		corners := b.length()
		if corners != 3 {
			b.malformed("a face of the mesh has %d corners, not 3", corners)
		}
		b.skipBytes(faces*(arrayHeadBytes+3*int64(b.scalarSize())) - arrayHeadBytes)
	}
}
