package gtt

import (
	"slices"
	"sort"

	"github.com/stpd/stpd/internal/core/sccpmsg"
)

// ranges has those of one length in order, in runs that are short enough to insert into. No run is empty.
type ranges [][]span

const perRun = 256

type span struct {
	Match
	result Result
	count  uint64
}

// locate returns the place of the last range that does not begin after some digits. If all do, at is -1.
func (r ranges) locate(d sccpmsg.Digits) (run, at int) {
	run = max(sort.Search(len(r), func(i int) bool { return d.Before(r[i][0].First) })-1, 0)
	spans := r[run]
	return run, sort.Search(len(spans), func(i int) bool { return d.Before(spans[i].First) }) - 1
}

func (r ranges) find(d sccpmsg.Digits) *span {
	if len(r) == 0 {
		return nil
	} else if run, at := r.locate(d); at >= 0 && !r[run][at].Last.Before(d) {
		return &r[run][at]
	}
	return nil
}

func (r *ranges) put(m Match, result Result) (isNew bool) {
	if len(*r) == 0 {
		*r = ranges{{{Match: m, result: result}}}
		return true
	}
	run, at := r.locate(m.First)
	spans := (*r)[run]
	if at >= 0 && spans[at].Match == m {
		spans[at].result = result
		return false
	}
	spans = slices.Insert(spans, at+1, span{Match: m, result: result})
	(*r)[run] = spans
	if len(spans) == perRun {
		*r = slices.Replace(*r, run, run+1, slices.Clone(spans[:perRun/2]), slices.Clone(spans[perRun/2:]))
	}
	return true
}

func (r *ranges) delete(m Match) {
	run, at := r.locate(m.First)
	(*r)[run] = slices.Delete((*r)[run], at, at+1)
	if len((*r)[run]) == 0 {
		*r = slices.Delete(*r, run, run+1)
	}
}
