package answer

import (
	"cmp"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
	"github.com/cairn-robotics/cairn/mqtt"
)

// A query without any budget gets defaultNodes, or nodesPerTerminal for each terminal if that is more.
const (
	defaultNodes     = 60
	nodesPerTerminal = 3
)

// request returns what the compressor is asked, with the query's budgets or the default.
func (j *job) request(sources, targets []graphstore.Index) greedy.Request {
	maxNodes := min(j.q.MaxNodes, mqtt.MaxNodes)
	if j.hasNoBudget() {
		maxNodes = max(defaultNodes, nodesPerTerminal*(len(sources)+len(targets)))
	}
	return greedy.Request{
		Sources:   sources,
		Targets:   targets,
		Algorithm: greedy.Algorithm(j.q.Algorithm),
		Sight:     j.q.Sight,
		MaxNodes:  cmp.Or(maxNodes, mqtt.MaxNodes),
		MaxBytes:  min(j.q.ByteBudget(), j.byteLimit()),
		Size:      j.size,
	}
}

func (j *job) hasNoBudget() bool { return j.q.MaxNodes == 0 && j.q.ByteBudget() == 0 }

// byteLimit returns the size that the payload must not exceed: the query's budget or the robot's own limit.
func (j *job) byteLimit() int {
	limit := min(cmp.Or(j.MaxBytes, mqtt.MaxMessageBytes), mqtt.MaxMessageBytes)
	return min(cmp.Or(j.q.ByteBudget(), limit), limit)
}

// fits reports whether a map keeps to both budgets.
func (j *job) fits(m *greedy.Map) bool {
	return len(m.Nodes) <= cmp.Or(j.q.MaxNodes, mqtt.MaxNodes) && j.size(m) <= j.byteLimit()
}

// exceedsByteLimit encodes a map only if a quick bound cannot tell.
func (j *job) exceedsByteLimit(m *greedy.Map) bool {
	bound := payloadBound(len(m.Nodes), len(m.Edges), len(m.Unrouted))
	return bound > j.byteLimit() && j.size(m) > j.byteLimit()
}

// tooSmall returns the refusal that names the budgets which a map needs.
func (j *job) tooSmall(m *greedy.Map) error {
	return &greedy.BudgetError{Nodes: len(m.Nodes), Bytes: j.size(m)}
}

// payloadBound returns the most bytes that a reply takes, which is in JSON.
func payloadBound(nodes, edges, unroutedPairs int) int {
	const (
		headerBytes = 8 << 10
		nodeBytes   = 110
		edgeBytes   = 100
		pairBytes   = 10
	)
	return headerBytes + nodeBytes*nodes + edgeBytes*edges + pairBytes*unroutedPairs
}
