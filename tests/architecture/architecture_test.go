// Package architecture_test holds the code to docs/architecture.md.
package architecture_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/stpd/stpd/"

var root = os.DirFS("../..")

// source is a file of the product.
type source struct {
	*ast.File
	pkg   string
	files *token.FileSet
}

func (s source) imports() (all []string) {
	for _, spec := range s.Imports {
		name, _ := strconv.Unquote(spec.Path.Value) // it has been parsed
		all = append(all, name)
	}
	return all
}

func (s source) at(n ast.Node) token.Position { return s.files.Position(n.Pos()) }

// product returns every Go file but the tests and their harness, for any system.
func product(t *testing.T) (all []source) {
	files := token.NewFileSet()
	err := fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (name == "tests" || name == "deploy" || name == "examples" || name != "." && name[0] == '.'):
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		text, err := fs.ReadFile(root, name)
		if err != nil {
			return err
		}
		file, err := parser.ParseFile(files, name, text, parser.ParseComments)
		all = append(all, source{file, path.Dir(name), files})
		return err
	})
	if err != nil || len(all) == 0 {
		t.Fatal("the product cannot be read:", err)
	}
	return all
}

// place is a package's in the manual's tables.
type place struct {
	row  int
	part string
}

// places reads the rows whose first cell names packages. Each belongs to the heading above it.
func places(t *testing.T) map[string]place {
	page, err := fs.ReadFile(root, "docs/architecture.md")
	if err != nil {
		t.Fatal(err)
	}
	all, part := map[string]place{}, ""
	for row, line := range strings.Split(string(page), "\n") {
		if cells := strings.Split(line, "|"); strings.HasPrefix(line, "| `") {
			for _, name := range regexp.MustCompile("`(.*?)`").FindAllStringSubmatch(cells[1], -1) {
				all[name[1]] = place{row, part}
			}
		} else if strings.HasPrefix(line, "#") {
			part = strings.TrimLeft(line, "# ")
		}
	}
	return all
}

func TestImportsPointDownTheManualsTables(t *testing.T) {
	places, unseen := places(t), places(t)
	for _, s := range product(t) {
		own, listed := places[s.pkg]
		if !listed {
			t.Fatalf("docs/architecture.md lacks %s", s.pkg)
		}
		delete(unseen, s.pkg)
		for _, name := range s.imports() {
			if other, isOurs := strings.CutPrefix(name, module); isOurs && places[other].row <= own.row {
				t.Errorf("%v imports %s, which is not below it", s.at(s), other)
			}
		}
	}
	for name := range unseen {
		t.Errorf("docs/architecture.md lists %s, which does not exist", name)
	}
}

// These packages, and these parts of package time, compute and do nothing else.
var (
	pureImports = []string{"bytes", "cmp", "container/heap", "crypto/sha256", "encoding/binary", "errors", "fmt", "iter", "maps", "math", "math/bits",
		"reflect", "slices", "sort", "strconv", "strings", "time"}
	pureTime = []string{"Duration", "Nanosecond", "Microsecond", "Millisecond", "Second", "Minute", "Hour"}
)

func TestTheCoreHasNoSocketGoroutineOrWallClock(t *testing.T) {
	places, judged := places(t), 0
	for _, s := range product(t) {
		if places[s.pkg].part != "Core" && s.pkg != "internal/conf/provision" {
			continue
		}
		judged++
		for _, name := range s.imports() {
			if !strings.HasPrefix(name, module) && !strings.HasPrefix(name, "google.golang.org/protobuf/") && !slices.Contains(pureImports, name) {
				t.Errorf("%v imports %s", s.at(s), name)
			}
		}
		for n := range ast.Preorder(s.File) {
			switch n := n.(type) {
			case *ast.GoStmt, *ast.ChanType:
				t.Errorf("%v is concurrent", s.at(n))
			case *ast.SelectorExpr:
				if isFrom(n, "time") && !slices.Contains(pureTime, n.Sel.Name) || isFrom(n, "fmt") && strings.HasPrefix(n.Sel.Name, "Print") {
					t.Errorf("%v uses %s.%s", s.at(n), n.X, n.Sel)
				}
			}
		}
	}
	if judged == 0 {
		t.Error("docs/architecture.md lists no core")
	}
}

func isFrom(n *ast.SelectorExpr, pkg string) bool {
	name, is := n.X.(*ast.Ident)
	return is && name.Name == pkg && name.Obj == nil
}

func TestOnlyTheConfigurationAndTheDemoNameAVariant(t *testing.T) {
	for _, s := range product(t) {
		for n := range ast.Preorder(s.File) {
			n, is := n.(*ast.SelectorExpr)
			if is && isFrom(n, "variant") && slices.Contains([]string{"ITU", "ANSI", "China"}, n.Sel.Name) &&
				s.at(n).Filename != "internal/conf/config/network.go" && s.pkg != "internal/demo" {
				t.Errorf("%v asks for variant.%s: give the variant a field that says what differs", s.at(n), n.Sel)
			}
		}
	}
}

func TestTheCoresConditionsOnlyDeclare(t *testing.T) {
	places := places(t)
	for _, s := range product(t) {
		for n := range ast.Preorder(s.File) {
			var first ast.Stmt
			switch n := n.(type) {
			case *ast.IfStmt:
				first = n.Init
			case *ast.SwitchStmt:
				first = n.Init
			}
			if assignment, is := first.(*ast.AssignStmt); first != nil && places[s.pkg].part == "Core" && (!is || assignment.Tok != token.DEFINE) {
				t.Errorf("%v does something in a header: put that on a line of its own", s.at(n))
			}
		}
	}
}

func TestEveryPackageSaysWhatItDoes(t *testing.T) {
	documented := map[string]bool{}
	for _, s := range product(t) {
		documented[s.pkg] = documented[s.pkg] || strings.HasPrefix(s.Doc.Text(), "Package ") || strings.HasPrefix(s.Doc.Text(), "Command ")
	}
	for pkg, is := range documented {
		if !is {
			t.Errorf("%s has no package comment", pkg)
		}
	}
}

func TestInternalHasAtMostADozenFolders(t *testing.T) {
	if entries, err := fs.ReadDir(root, "internal"); err != nil || len(entries) > 12 {
		t.Errorf("internal/ has %d entries (%v)", len(entries), err)
	}
}
