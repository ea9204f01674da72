//go:build linux

package release_test

// All that a program could rely on, a line for each thing.

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/bufbuild/protocompile"
	"google.golang.org/protobuf/reflect/protoreflect"
)

type surface []string

func (s *surface) add(format string, args ...any) { *s = append(*s, fmt.Sprintf(format, args...)) }

// surface returns the lines, in order.
func (p programs) surface(t *testing.T, store []byte) []string {
	s, d := &surface{}, p.start(t, store)
	for name, add := range map[string]func(*surface, *daemon){
		"flags": (*surface).flags, "MML": (*surface).mml, "HTTP": (*surface).http, "JSON": (*surface).json, "protos": (*surface).protos, "Go": (*surface).goAPI,
	} {
		before := len(*s)
		if add(s, d); len(*s) < before+20 {
			t.Fatalf("only this was found of the %s: %q", name, (*s)[before:])
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(*s)))
}

func matches(pattern, text string) [][]string {
	return regexp.MustCompile("(?m)"+pattern).FindAllStringSubmatch(text, -1)
}

func (s *surface) flags(d *daemon) {
	var walk func(program string, words ...string)
	walk = func(program string, words ...string) {
		help, command := output(d.t, d.command(program, append(words, "--help")...)), strings.Join(append([]string{program}, words...), " ")
		s.add("command %s", command)
		for _, flag := range matches(`^ +(?:(-\w), )?(--[\w-]+)`, help) {
			s.add("flag %s %s", command, flag[2])
			s.add("flag %s %s", command, flag[1])
		}
		for _, section := range matches(`^Available Commands:\n((?:  .*\n)*)`, help) {
			for _, sub := range matches(`^  (\w+)`, section[1]) {
				walk(program, append(slices.Clone(words), sub[1])...)
			}
		}
	}
	walk("stpd")
	walk("stpctl")
}

func (s *surface) mml(d *daemon) {
	for _, command := range matches(`^(\w+-[\w-]+) +\w`, d.ctl("--help")) {
		s.add("mml %s", command[1])
		for _, parameter := range matches(`^  (\w+)=(\S+)(.*)`, d.ctl("help", command[1])) {
			name := command[1] + ":" + parameter[1]
			s.add("mml %s", name)
			if !strings.Contains(parameter[3], "(required)") {
				s.add("mml %s may be left out", name)
			}
			for word := range strings.SplitSeq(parameter[2], "|") {
				if strings.Contains(parameter[2], "|") {
					s.add("mml %s=%s", name, word)
				}
			}
		}
	}
}

func (d *daemon) get(route string) (status int, body string) {
	response, err := http.Get("http://" + d.http + route)
	must(d.t, err)
	data, err := io.ReadAll(response.Body)
	must(d.t, err)
	must(d.t, response.Body.Close())
	return response.StatusCode, string(data)
}

func (s *surface) http(d *daemon) {
	for _, route := range []string{"/", "/metrics", "/healthz", "/readyz", "/status.json"} {
		if status, _ := d.get(route); status != http.StatusNotFound {
			s.add("route %s", route)
		}
	}
	_, metrics := d.get("/metrics")
	for _, declared := range matches(`^# TYPE (stpd_.*)`, metrics) {
		s.add("metric %s", declared[1])
	}
	// Some have no series until they have counted something. Today's manual is generated from their rows.
	pages, err := filepath.Glob(filepath.Join(d.source, "docs", "m*.md"))
	must(d.t, err)
	for _, page := range pages {
		for _, name := range matches("^\\| `(stpd_\\w*_total)\\b", string(read(d.t, page))) {
			s.add("documented metric %s", name[1])
		}
	}
	for _, series := range matches(`^stpd_\S*(?:\{.*\})?`, metrics) {
		s.add("series %s", regexp.MustCompile(`="[^"]*"`).ReplaceAllString(series[0], ""))
	}
}

func (s *surface) json(d *daemon) {
	var walk func(path string, value any)
	walk = func(path string, value any) {
		s.add("json %s %T", path, value)
		switch value := value.(type) {
		case map[string]any:
			for name, field := range value {
				walk(path+"."+name, field)
			}
		case []any:
			for _, item := range value {
				walk(path+"[]", item)
			}
		}
	}
	file := filepath.Join(d.data, "new.mml")
	must(d.t, os.WriteFile(file, []byte("ent-net:net=new:pc=1"), 0o600))
	// What depends on whether a connection has been tried yet is left out.
	for _, command := range []string{"rtrv-l2t", "rtrv-l3t", "rept-stat-slk:lsn=c", "rept-stat-ls", "rept-stat-rte:lsn=c", "rept-stat-dstn",
		"rept-stat-asp:asp=sg", "rept-stat-as:as=carrier", "rept-stat-alm:net=us", "rept-meas", "qry-rte:net=nat:dpc=9", "blk-slk:lsn=c:slc=0", "ublk-slk:lsn=c:slc=0",
		"ent-rte:dpc=77:lsn=c", "rtrv-audit", "apply --dry-run " + file, "rollback --dry-run 1"} {
		walk(strings.TrimSuffix(command, " "+file)+" ", d.json(strings.Fields(command)...))
	}
}

func fieldLine(f protoreflect.FieldDescriptor) string {
	kind := f.Kind().String()
	if f.Message() != nil {
		kind = string(f.Message().FullName())
	} else if f.Enum() != nil {
		kind = string(f.Enum().FullName())
	}
	if f.ContainingOneof() != nil {
		kind += " in " + string(f.ContainingOneof().Name())
	}
	return fmt.Sprintf("proto field %s = %d, %v %s", f.FullName(), f.Number(), f.Cardinality(), kind)
}

func (s *surface) protos(d *daemon) {
	dir := filepath.Join(d.source, "api")
	names, err := fs.Glob(os.DirFS(dir), "stpd/*/*.proto")
	must(d.t, err)
	compiler := protocompile.Compiler{Resolver: protocompile.WithStandardImports(&protocompile.SourceResolver{ImportPaths: []string{dir}})}
	files, err := compiler.Compile(d.t.Context(), names...)
	must(d.t, err)
	for _, file := range files {
		s.add("proto file %s", file.Path())
		s.declarations(file)
		for i := range file.Services().Len() {
			for methods, j := file.Services().Get(i).Methods(), 0; j < methods.Len(); j++ {
				m := methods.Get(j)
				s.add("proto rpc %s takes %s (stream: %v), gives %s (stream: %v)", m.FullName(), m.Input().FullName(), m.IsStreamingClient(), m.Output().FullName(), m.IsStreamingServer())
			}
		}
	}
}

// declarations adds those of a file or a message.
func (s *surface) declarations(in interface {
	Messages() protoreflect.MessageDescriptors
	Enums() protoreflect.EnumDescriptors
}) {
	for i := range in.Enums().Len() {
		for values, j := in.Enums().Get(i).Values(), 0; j < values.Len(); j++ {
			s.add("%s", valueLine(values.Get(j)))
		}
	}
	for i := range in.Messages().Len() {
		m := in.Messages().Get(i)
		s.add("proto message %s", m.FullName())
		for j := range m.Fields().Len() {
			s.add("%s", fieldLine(m.Fields().Get(j)))
		}
		s.declarations(m)
	}
}

func valueLine(v protoreflect.EnumValueDescriptor) string {
	return fmt.Sprintf("proto value %s = %d", v.FullName(), v.Number())
}

// promised has the packages of the Go API, and a pattern for the names that each promises.
var promised = map[string]string{"api": ".", "node": ".", "mtp3/msu": ".", "mtp3": "^(UserPart|Message|StatusCause|Err.*|Congested.*|Uncongested|UserU.*|UserInaccessible)$"}

func (s *surface) goAPI(d *daemon) {
	const module = "github.com/stpd/stpd/"
	exports := map[string]string{}
	for _, line := range matches(`^(\S+) (.+)`, d.goTool(d.t, "list", "-deps", "-export", "-f", "{{.ImportPath}} {{.Export}}", "./node")) {
		exports[line[1]] = line[2]
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for path, pattern := range promised {
		pkg, err := packages.Import(module + path)
		must(d.t, err)
		for _, name := range pkg.Scope().Names() {
			if token.IsExported(name) && matches(pattern, name) != nil {
				s.object(path+"."+name, pkg.Scope().Lookup(name))
			}
		}
	}
}

func (s *surface) object(name string, o types.Object) {
	if constant, is := o.(*types.Const); is {
		s.add("go %s = %v", name, constant.Val())
	}
	if _, is := o.(*types.TypeName); !is {
		s.add("go %s %s", name, shape(o.Type()))
		return
	}
	s.add("go type %s", name)
	var members []types.Object
	for m := range types.NewMethodSet(types.NewPointer(o.Type())).Methods() {
		members = append(members, m.Obj())
	}
	switch under := o.Type().Underlying().(type) {
	case *types.Struct:
		for field := range under.Fields() {
			members = append(members, field)
		}
	case *types.Interface:
		for m := range under.Methods() {
			members = append(members, m)
		}
		// Programs implement these, so a further method would break them. gRPC's own may grow.
		if !strings.HasPrefix(name, "api.") {
			s.add("go %s has %d methods", name, under.NumMethods())
		}
	default:
		s.add("go type %s %s", name, shape(under))
	}
	for _, member := range members {
		if member.Exported() {
			s.object(name+"."+member.Name(), member)
		}
	}
}

// shape writes a type without the names of parameters.
func shape(t types.Type) string {
	f, is := t.(*types.Signature)
	if !is {
		return t.String()
	}
	list := func(tuple *types.Tuple) (all []string) {
		for v := range tuple.Variables() {
			all = append(all, shape(v.Type()))
		}
		return all
	}
	return fmt.Sprint("func", list(f.Params()), f.Variadic(), list(f.Results()))
}
