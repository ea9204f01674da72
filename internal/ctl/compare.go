package ctl

// Comparing mates.

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/config"
	"github.com/stpd/stpd/internal/conf/mml"
	"github.com/stpd/stpd/internal/shell/apiaddr"
)

// ownKinds are those in which mates differ by nature.
var ownKinds = []string{"net", "ls", "slk", "asp", "as", "sctp"}

// theMate stands for the name that each has given its linkset to the other, and cannot be a name.
const theMate = "(mate)"

func (s *session) compare(ctx context.Context, address string) (err error) {
	other := &session{printer: s.printer, complaints: s.complaints, address: address}
	if apiaddr.IsPort(address) {
		other.tls = s.tls
	}
	defer func() { err = errors.Join(err, other.hangUp()) }()
	m := s.meter()
	defer m.clear()
	here, hereErr := s.config(ctx, m.show, config.Linksets.Kind)
	there, thereErr := other.config(ctx, m.show, config.Linksets.Kind)
	if err := errors.Join(hereErr, thereErr); err != nil {
		return err
	}
	unmatched, onlyThere := map[string]bool{}, []string{}
	if err := s.shared(ctx, here, there, m, func(line string) { unmatched[line] = true }); err != nil {
		return err
	} else if err := other.shared(ctx, there, here, m, func(line string) {
		if !unmatched[line] {
			onlyThere = append(onlyThere, line)
		}
		delete(unmatched, line)
	}); err != nil {
		return err
	}
	m.clear()
	return s.printDifferences(append([]string{}, slices.Sorted(maps.Keys(unmatched))...), onlyThere)
}

func (s *session) printDifferences(here, there []string) (err error) {
	var lines []string
	for i, line := range slices.Concat(here, there) {
		lines = append(lines, either(i < len(here), "here   ", "there  ")+line)
	}
	switch {
	case s.json:
		err = json.NewEncoder(s.out).Encode(map[string][]string{"only_here": here, "only_there": there})
	case lines == nil:
		err = s.line("no differences")
	default:
		err = s.lines(lines)
	}
	if err == nil && lines != nil {
		err = fmt.Errorf("lines that differ: %d", len(lines))
	}
	return err
}

// shared passes on a line for each thing that a mate should have too. A route to the mate itself is not one.
func (s *session) shared(ctx context.Context, own, mate config.Config, m *meter, each func(string)) error {
	isMate := func(network string, pc *api.PointCode) bool {
		return mate[network] != nil && pc.GetText() == mate[network].Settings.GetPointCode().GetText()
	}
	toMate := map[[2]string]bool{}
	for name, n := range own {
		for object := range config.Linksets.Objects(n, nil) {
			if set := object.(*api.Linkset); isMate(name, set.GetAdjacent()) {
				toMate[[2]string{name, set.GetName()}] = true
			}
		}
	}
	kinds := slices.DeleteFunc(config.KindsAsListed(), func(k *config.Kind) bool { return slices.Contains(ownKinds, k.Name) })
	err := s.objects(ctx, nil, kinds, m.show, func(object proto.Message) error {
		if route, is := object.(*api.Route); is && isMate(route.GetNetwork(), route.GetDestination()) {
			return nil
		}
		if on, is := object.(interface {
			GetNetwork() string
			GetLinkset() string
		}); is && toMate[[2]string{on.GetNetwork(), on.GetLinkset()}] {
			reflected := object.ProtoReflect()
			reflected.Set(reflected.Descriptor().Fields().ByName("linkset"), protoreflect.ValueOfString(theMate))
		}
		each(mml.Describe(object))
		return nil
	})
	if err != nil {
		return err
	}
	numbers, err := call(ctx, s, api.StpClient.GetNumbers, &api.GetNumbersRequest{})
	for _, t := range numbers.GetTables() {
		if t.GetNumbers()+t.GetRanges() > 0 {
			each(fmt.Sprintf("dn:net=%s has %d numbers and %d ranges, with the digest %s", t.GetNetwork(), t.GetNumbers(), t.GetRanges(), t.GetDigest()))
		}
	}
	return err
}
