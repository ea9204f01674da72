package schema

// Values, between their MML and their protobuf forms.

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/spelling"
)

// keywords returns an enum's values without their prefix, indexed by number.
func keywords(enum protoreflect.EnumDescriptor) []string {
	prefix := strings.TrimSuffix(string(enum.Values().Get(0).Name()), "UNSPECIFIED")
	words := make([]string, enum.Values().Len())
	for i := 1; i < len(words); i++ {
		words[i] = strings.ToLower(strings.TrimPrefix(string(enum.Values().Get(i).Name()), prefix))
	}
	return words
}

// Keyword writes an enum's value as MML does.
func Keyword(value protoreflect.Enum) string { return keyword(value.Descriptor(), value.Number()) }

func keyword(enum protoreflect.EnumDescriptor, number protoreflect.EnumNumber) string {
	if words := keywords(enum); number > 0 && int(number) < len(words) {
		return words[number]
	}
	return strconv.Itoa(int(number)) // from a newer daemon
}

var truths = map[string]bool{"yes": true, "y": true, "true": true, "on": true, "no": false, "n": false, "false": false, "off": false}

// ParseTruth reads a parameter that is yes or no.
func ParseTruth(name, text string) (bool, error) {
	truth, known := truths[strings.ToLower(text)]
	if !known {
		return false, fmt.Errorf("%s=%.40s is not valid: use yes|no", name, text)
	}
	return truth, nil
}

// Parse sets the parameter in a message from its text. Check judges the value.
func (p *Parameter) Parse(m proto.Message, text string) error {
	if !p.field.IsList() {
		value, err := p.read(text)
		if err == nil {
			p.Set(m, value)
		}
		return err
	}
	for item := range strings.SplitSeq(text, ",") {
		value := valueOf(Trim(item))
		if p.field.Message() != nil {
			// An empty text would be read as point code 0.
			value = valueOf(&api.PointCode{Text: cmp.Or(Trim(item), text)})
		}
		m.ProtoReflect().Mutable(p.field).List().Append(value)
	}
	return nil
}

func (p *Parameter) read(text string) (any, error) {
	switch p.field.Kind() {
	case protoreflect.StringKind:
		return text, nil
	case protoreflect.MessageKind:
		return p.readMessage(text)
	case protoreflect.BoolKind:
		return ParseTruth(p.Name, text)
	case protoreflect.EnumKind:
		return p.readKeyword(text)
	case protoreflect.Uint64Kind:
		number, err := p.readNumber(text)
		return uint64(number), err
	default:
		return p.readNumber(text)
	}
}

func (p *Parameter) readKeyword(text string) (any, error) {
	word, words := strings.ToLower(text), keywords(p.field.Enum())
	number := slices.Index(words, word)
	if p.Name == "variant" && (word == "ttc" || word == "japan" || word == "ntt") {
		return nil, errors.New("the Japanese (TTC) variant is not supported: use itu, ansi or china")
	} else if number < 1 {
		return nil, fmt.Errorf("%s=%.40s is not valid: use %s%s", p.Name, text, describe(p.field), spelling.Hint(word, slices.Values(words[1:])))
	}
	return protoreflect.EnumNumber(number), nil
}

func (p *Parameter) readNumber(text string) (uint32, error) {
	number, err := strconv.ParseUint(text, 10, 32)
	if named, is := p.Words[strings.ToLower(strings.ReplaceAll(text, ".", ""))]; is {
		return named, nil
	} else if err != nil && p.Words != nil {
		return 0, fmt.Errorf("%s=%.40s is not valid: use %s", p.Name, text, p.Admits())
	} else if errors.Is(err, strconv.ErrRange) {
		return 0, fmt.Errorf("%s=%.40s is out of range", p.Name, text)
	} else if err != nil {
		return 0, fmt.Errorf("%s=%.40s is not a whole number of zero or more", p.Name, text)
	}
	return uint32(number), nil
}

func (p *Parameter) readMessage(text string) (proto.Message, error) {
	switch p.field.Message().Name() {
	case "Duration":
		value, ok := parseTime(text)
		if !ok {
			return nil, fmt.Errorf("%s=%.40s is not a time: write 1.5 (seconds) or 1500ms", p.Name, text)
		}
		return durationpb.New(value), nil
	case "OptionalNumber":
		if strings.EqualFold(text, None) {
			return &api.OptionalNumber{}, nil
		}
		number, err := p.readNumber(text)
		return &api.OptionalNumber{Value: &number}, err
	case "NumberSet":
		return p.readNumbers(text)
	case "PointCodeSet":
		return parsePointCodes(text), nil
	case "CircuitSet":
		return parseCircuits(text)
	case "ServiceIndicatorSet":
		return parseServiceIndicators(text)
	default:
		return &api.PointCode{Text: text}, nil
	}
}

func (p *Parameter) readNumbers(text string) (*api.NumberSet, error) {
	set := &api.NumberSet{}
	if strings.EqualFold(text, None) {
		return set, nil
	}
	for item := range strings.SplitSeq(text, ",") {
		number, err := p.readNumber(Trim(item))
		if err != nil {
			return nil, err
		}
		set.Values = append(set.Values, number)
	}
	return set, nil
}

func formatMessage(m protoreflect.Message) string {
	switch m := m.Interface().(type) {
	case *durationpb.Duration:
		return Seconds(m.AsDuration())
	case *api.OptionalNumber:
		if m.Value == nil {
			return None
		}
		return fmt.Sprint(m.GetValue())
	case *api.PointCodeSet:
		return formatPointCodes(m)
	case *api.CircuitSet:
		return Circuits(m)
	case *api.ServiceIndicatorSet:
		return cmp.Or(formatNumbers(m.GetValues()), Any)
	case *api.NumberSet:
		return cmp.Or(formatNumbers(m.GetValues()), None)
	default:
		return PointCode(m.(*api.PointCode))
	}
}

func parseTime(text string) (time.Duration, bool) {
	text = strings.Join(strings.FieldsFunc(strings.ToLower(text), IsBlank), "")
	if strings.Trim(text, "0123456789.") == "" {
		text += "s"
	}
	value, err := time.ParseDuration(text)
	return value, err == nil
}

// ParseTimer sets one entry of a map of timers from its text.
func (p *Parameter) ParseTimer(m proto.Message, name, text string) error {
	value, _ := parseTime(text)
	if value <= 0 && !strings.EqualFold(text, "default") {
		return fmt.Errorf("%s=%.40s is not a time: write 1.5 (seconds), 1500ms or default", name, text)
	}
	m.ProtoReflect().Mutable(p.field).Map().Set(valueOf(name).MapKey(), valueOf(value))
	return nil
}

// Seconds writes a time as MML does.
func Seconds(d time.Duration) string {
	return strconv.FormatFloat(float64(d)/float64(time.Second), 'f', -1, 64) + "s"
}

// Format writes the parameter's value in a message, or nothing if it has none.
func (p *Parameter) Format(m proto.Message) string {
	if p.field.HasPresence() && !p.In(m) {
		return ""
	} else if !p.field.IsList() {
		return p.write(p.Get(m))
	}
	list := p.Get(m).List()
	items := make([]string, list.Len())
	for i := range items {
		items[i] = p.write(list.Get(i))
	}
	return strings.Join(items, ",")
}

func (p *Parameter) write(value protoreflect.Value) string {
	switch kind := p.field.Kind(); {
	case kind == protoreflect.MessageKind:
		return formatMessage(value.Message())
	case kind == protoreflect.BoolKind && value.Bool():
		return "yes"
	case kind == protoreflect.BoolKind:
		return "no"
	case kind == protoreflect.EnumKind:
		return keyword(p.field.Enum(), value.Enum())
	case kind == protoreflect.Uint32Kind:
		return strconv.FormatUint(value.Uint(), 10)
	default:
		return value.String()
	}
}

// Admits describes the values that the parameter takes, as the help does.
func (p *Parameter) Admits() string {
	if p.Values != "" {
		return p.Values
	}
	admitted := cmp.Or(p.Range.String(), describe(p.field))
	for _, word := range slices.SortedFunc(maps.Keys(p.Words), func(a, b string) int { return cmp.Compare(p.Words[a], p.Words[b]) }) {
		admitted += "|" + word
	}
	if p.Range.most > 0 && p.field.Message() != nil && p.field.Message().Name() == "OptionalNumber" {
		admitted += "|" + None
	}
	return admitted
}

// Meaning returns the help, after what the parameter applies to.
func (p *Parameter) Meaning() string {
	if p.Only != nil && p.Only.Label != "" {
		return p.Only.Label + ": " + p.Help
	}
	return p.Help
}

// IsBlank holds for white space, and for the invisible characters that editors leave.
func IsBlank(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' }

// Trim removes blanks from both ends.
func Trim(s string) string { return strings.TrimFunc(s, IsBlank) }

func describe(field protoreflect.FieldDescriptor) string {
	switch kind := field.Kind(); {
	case field.IsList() && kind == protoreflect.MessageKind:
		return "POINTCODE[,POINTCODE...]"
	case field.IsList():
		return "ADDRESS[,ADDRESS...]"
	case kind == protoreflect.StringKind:
		return "NAME"
	case kind == protoreflect.MessageKind:
		return map[protoreflect.Name]string{"PointCode": "POINTCODE", "PointCodeSet": "POINTCODES", "ServiceIndicatorSet": "NUMBERS",
			"OptionalNumber": "NUMBER|none", "CircuitSet": "NUMBERS"}[field.Message().Name()]
	case kind == protoreflect.BoolKind:
		return "yes|no"
	case kind == protoreflect.EnumKind:
		return strings.Join(keywords(field.Enum())[1:], "|")
	default:
		return "NUMBER"
	}
}
