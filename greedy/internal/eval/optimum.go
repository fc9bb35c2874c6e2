package eval

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/cairn-robotics/cairn/graphstore"
	"github.com/cairn-robotics/cairn/greedy"
)

// maxVariables limits the programs that are given to the solver at all.
const maxVariables = 200_000

var (
	// ErrUnsolved is wrapped by the error for an optimum that was not proven in time.
	ErrUnsolved = errors.New("not solved")

	// ErrInfeasible is returned when no subgraph within the budget joins all pairs.
	ErrInfeasible = errors.New("no subgraph fits the budget")
)

// Optimum solves the integer program of Appendix A with the cbc command, and
// returns a subgraph with the least distortion. Known is a distortion that some
// subgraph is known to reach, or infinity.
func (in *Instance) Optimum(ctx context.Context, known float64, limit time.Duration) (*greedy.Map, error) {
	program, err := in.program(known)
	if err != nil {
		return nil, err
	}
	solution, err := solve(ctx, program, limit)
	if err != nil {
		return nil, err
	}
	// The node variables may be set without need, so read the arcs.
	used := map[graphstore.Index]bool{}
	for _, pair := range in.pairs {
		used[pair.Source] = true
	}
	for line := range strings.Lines(solution) {
		var column, pair int
		var from, to graphstore.Index
		var value float64
		fields, _ := fmt.Sscanf(line, "%d x%d_%d_%d %g", &column, &pair, &from, &to, &value)
		if fields == 5 && value > 0.5 {
			used[to] = true
		}
	}
	return in.induced(func(i graphstore.Index) bool { return used[i] }), nil
}

// program writes problem (ILP) in the LP format, with two changes that keep its
// optimum. An arc is left out if no way over it is within the known distortion.
// The constraints that a node is left at most once, and is counted if it is
// used, are one tighter constraint on the sum of the arcs into it.
func (in *Instance) program(known float64) ([]byte, error) {
	var lp bytes.Buffer
	var binaries []string
	lp.WriteString("Minimize\n beta\nSubject To\n")
	terminals := map[graphstore.Index]bool{}
	for n, pair := range in.pairs {
		terminals[pair.Source] = true
		terminals[pair.Target] = true
		binaries = append(binaries, in.writePair(&lp, n, known)...)
		if len(binaries) > maxVariables {
			return nil, fmt.Errorf("%w: %d variables are over the limit of %d",
				ErrUnsolved, len(binaries), maxVariables)
		}
	}
	var budget strings.Builder
	for _, i := range in.nodes {
		binaries = append(binaries, fmt.Sprint("n", i))
		fmt.Fprintf(&budget, " + n%d\n", i)
		if terminals[i] {
			fmt.Fprintf(&lp, " n%d = 1\n", i)
		}
	}
	fmt.Fprintf(&lp, "%s <= %d\nBinaries\n %s\nEnd\n", &budget, in.request.MaxNodes, strings.Join(binaries, "\n "))
	return lp.Bytes(), nil
}

// writePair writes the constraints of one pair, and returns its variables.
func (in *Instance) writePair(lp *bytes.Buffer, n int, known float64) (variables []string) {
	source, target := in.pairs[n].Source, in.pairs[n].Target
	route := in.routes[n]
	if source == target {
		return nil
	}
	before := in.arcs.from(source)
	after := in.arcs.from(target)
	usable := func(from, to graphstore.Index, cost graphstore.Cost) bool {
		way := before[from] + uint64(cost) + after[to]
		return way < unreached && from != target && to != source && route.Distortion(way) <= known
	}
	var length strings.Builder
	for _, i := range in.nodes {
		var flow, into strings.Builder
		for _, arc := range in.arcs[i] {
			if usable(i, arc.To, arc.Cost) {
				name := fmt.Sprintf("x%d_%d_%d", n, i, arc.To)
				variables = append(variables, name)
				fmt.Fprintf(&length, " + %g %s\n", arc.Cost.Metres(), name)
				fmt.Fprintf(&flow, " + %s\n", name)
			}
			if usable(arc.To, i, arc.Cost) {
				fmt.Fprintf(&into, " - x%d_%d_%d\n", n, arc.To, i)
			}
		}
		if flow.Len()+into.Len() > 0 {
			supply := map[graphstore.Index]int{source: 1, target: -1}[i]
			fmt.Fprintf(lp, "%s%s = %d\n n%d%s >= 0\n", &flow, &into, supply, i, &into)
		}
	}
	fmt.Fprintf(lp, "%s - %g beta <= %.3f\n", &length, route.Heaviest.Metres(), float64(route.Shortest)/1000)
	return variables
}

// solve returns cbc's solution file if it proves an optimum.
func solve(ctx context.Context, program []byte, limit time.Duration) (string, error) {
	dir, err := os.MkdirTemp("", "cairn-eval")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	input, output := filepath.Join(dir, "problem.lp"), filepath.Join(dir, "solution.txt")
	if err := os.WriteFile(input, program, 0o600); err != nil {
		return "", err
	}
	// cbc's own limit does not cover its first linear program, so it is stopped from outside.
	timed, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	log, err := exec.CommandContext(timed, "cbc", input, "solve", "solution", output).CombinedOutput()
	switch {
	case ctx.Err() != nil:
		return "", ctx.Err()
	case timed.Err() != nil:
		return "", fmt.Errorf("%w in %v", ErrUnsolved, limit)
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("%w: cbc is not installed (Debian's coinor-cbc)", ErrUnsolved)
	}
	solution, _ := os.ReadFile(output)
	status, _, _ := strings.Cut(string(solution), "\n")
	switch {
	case strings.HasPrefix(status, "Optimal"):
		return string(solution), nil
	case strings.Contains(strings.ToLower(status), "infeasible"):
		return "", ErrInfeasible
	}
	const shownBytes = 500
	tail := log[max(0, len(log)-shownBytes):]
	return "", errors.Join(fmt.Errorf("cbc failed: %s\n%s", status, tail), err)
}
