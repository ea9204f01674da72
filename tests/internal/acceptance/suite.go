package acceptance

import (
	"flag"
	"strings"
	"testing"
)

var reportDir = flag.String("report", "", "write an acceptance report into this `directory`")

// PointType is the type of point that a case applies to.
type PointType int

// A case for AnyPoint is run on both of the others.
const (
	AnyPoint PointType = iota
	EndPoint
	TransferPoint
)

// Case is one numbered test.
type Case struct {
	Number, Title string
	Point         PointType
	// Runs holds the test, and then each repetition that it asks for.
	Runs []Run
}

// Run is one pass through a case.
type Run struct {
	Name  string
	Steps func(*Bench)
}

// Once is the Runs of a case that has no repetitions.
func Once(steps func(*Bench)) []Run { return []Run{{Steps: steps}} }

// ForEach repeats a case for each of some named variations.
func ForEach(names string, steps func(b *Bench, variation string)) []Run {
	var runs []Run
	for name := range strings.FieldsSeq(names) {
		runs = append(runs, Run{Name: name, Steps: func(b *Bench) { steps(b, name) }})
	}
	return runs
}

// Suite is a test specification.
type Suite struct {
	// Name names the report's directory, and Title heads it.
	Name, Title string
	Profiles    []Profile
	Cases       func(Profile) []Case
}

// Run runs every case on every profile, has tshark decode what the point under
// test sent, and writes the report if one was asked for.
func (s Suite) Run(t *testing.T) {
	r := newReport(s, *reportDir)
	for _, profile := range s.Profiles {
		t.Run(profile.Name, func(t *testing.T) {
			for _, c := range s.Cases(profile) {
				t.Run(c.Number+"_"+c.Title, func(t *testing.T) {
					result := r.addCase(profile, c)
					t.Parallel()
					runCase(t, profile, c, result, r)
				})
			}
		})
	}
	t.Run("tshark", r.checkWithTshark)
	if err := r.write(); err != nil {
		t.Fatal(err)
	}
}

func runCase(t *testing.T, profile Profile, c Case, result *caseResult, r *report) {
	for _, point := range []PointType{TransferPoint, EndPoint} {
		if c.Point != AnyPoint && c.Point != point {
			continue
		}
		for _, run := range c.Runs {
			name := strings.TrimSuffix(map[PointType]string{TransferPoint: "STP_", EndPoint: "SP_"}[point]+run.Name, "_")
			t.Run(name, func(t *testing.T) {
				b, finished := newBench(t, profile, point == TransferPoint), false
				defer func() {
					if !finished || t.Failed() {
						t.Errorf("ladder:\n%s", b.Ladder())
					}
					r.addRun(result, name, b)
				}()
				run.Steps(b)
				finished = true
			})
		}
	}
}
