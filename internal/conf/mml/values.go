package mml

// Values, between their MML and their protobuf forms.

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/stpd/stpd/api"
	"github.com/stpd/stpd/internal/conf/spelling"
)

func fieldOf(m protoreflect.Message, name protoreflect.Name) protoreflect.FieldDescriptor {
	return m.Descriptor().Fields().ByName(name)
}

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

func parseTruth(arg argument) (bool, error) {
	truth, known := truths[strings.ToLower(arg.value)]
	if !known {
		return false, fmt.Errorf("%s=%.40s is not valid: use yes|no", arg.name, arg.value)
	}
	return truth, nil
}

func setField(m protoreflect.Message, name protoreflect.Name, arg argument) error {
	field, word := fieldOf(m, name), strings.ToLower(arg.value)
	switch kind := field.Kind(); {
	case field.IsList():
		for item := range strings.SplitSeq(arg.value, ",") {
			value := protoreflect.ValueOfString(trim(item))
			if kind == protoreflect.MessageKind {
				// An empty text would be read as point code 0.
				value = protoreflect.ValueOfMessage((&api.PointCode{Text: cmp.Or(trim(item), arg.value)}).ProtoReflect())
			}
			m.Mutable(field).List().Append(value)
		}
	case kind == protoreflect.StringKind:
		m.Set(field, protoreflect.ValueOfString(arg.value))
	case kind == protoreflect.MessageKind:
		value, err := parseMessage(field.Message(), arg)
		if err != nil {
			return err
		}
		m.Set(field, protoreflect.ValueOfMessage(value.ProtoReflect()))
	case kind == protoreflect.BoolKind:
		truth, err := parseTruth(arg)
		m.Set(field, protoreflect.ValueOfBool(truth))
		return err
	case kind == protoreflect.EnumKind:
		words := keywords(field.Enum())
		number := slices.Index(words, word)
		if arg.name == "variant" && (word == "ttc" || word == "japan" || word == "ntt") {
			return errors.New("the Japanese (TTC) variant is not supported: use itu, ansi or china")
		} else if number < 1 {
			return fmt.Errorf("%s=%.40s is not valid: use %s%s", arg.name, arg.value, describe(field), spelling.Hint(word, slices.Values(words[1:])))
		}
		m.Set(field, protoreflect.ValueOfEnum(protoreflect.EnumNumber(number)))
	default:
		number, err := strconv.ParseUint(word, 10, 32)
		if errors.Is(err, strconv.ErrRange) {
			return fmt.Errorf("%s=%.40s is out of range", arg.name, arg.value)
		} else if err != nil {
			return fmt.Errorf("%s=%.40s is not a whole number of zero or more", arg.name, arg.value)
		}
		if kind == protoreflect.Uint64Kind {
			m.Set(field, protoreflect.ValueOfUint64(number))
		} else {
			m.Set(field, protoreflect.ValueOfUint32(uint32(number)))
		}
	}
	return nil
}

func parseMessage(kind protoreflect.MessageDescriptor, arg argument) (proto.Message, error) {
	switch text := arg.value; kind.Name() {
	case "Duration":
		value, ok := parseTime(text)
		if !ok {
			return nil, fmt.Errorf("%s=%.40s is not a time: write 1.5 (seconds) or 1500ms", arg.name, text)
		}
		return durationpb.New(value), nil
	case "OptionalNumber":
		number := &api.OptionalNumber{}
		if strings.EqualFold(text, "none") {
			return number, nil
		}
		return number, setField(number.ProtoReflect(), "value", arg)
	case "PointCodeSet":
		return parsePointCodes(text), nil
	case "ServiceIndicatorSet":
		return parseServiceIndicators(text)
	default:
		return &api.PointCode{Text: text}, nil
	}
}

func formatMessage(m protoreflect.Message) string {
	switch m := m.Interface().(type) {
	case *durationpb.Duration:
		return Seconds(m)
	case *api.OptionalNumber:
		return cmp.Or(format(m.ProtoReflect(), "value"), "none")
	case *api.PointCodeSet:
		return formatPointCodes(m)
	case *api.ServiceIndicatorSet:
		return formatServiceIndicators(m)
	default:
		return PointCode(m.(*api.PointCode))
	}
}

func parseTime(text string) (time.Duration, bool) {
	text = strings.Join(strings.FieldsFunc(strings.ToLower(text), isBlank), "")
	if strings.Trim(text, "0123456789.") == "" {
		text += "s"
	}
	value, err := time.ParseDuration(text)
	return value, err == nil
}

func setTimer(m protoreflect.Message, name protoreflect.Name, arg argument) error {
	value, _ := parseTime(arg.value)
	if value <= 0 && !strings.EqualFold(arg.value, "default") {
		return fmt.Errorf("%s=%.40s is not a time: write 1.5 (seconds), 1500ms or default", arg.name, arg.value)
	}
	m.Mutable(fieldOf(m, name)).Map().Set(protoreflect.ValueOfString(arg.name).MapKey(),
		protoreflect.ValueOfMessage(durationpb.New(value).ProtoReflect()))
	return nil
}

// Seconds writes a time as MML does.
func Seconds(d *durationpb.Duration) string {
	return strconv.FormatFloat(float64(d.AsDuration())/float64(time.Second), 'f', -1, 64) + "s"
}

// format writes a field's value, or nothing if it has none.
func format(m protoreflect.Message, name protoreflect.Name) string {
	field := fieldOf(m, name)
	value := m.Get(field)
	switch kind := field.Kind(); {
	case field.IsList():
		items := make([]string, value.List().Len())
		for i := range items {
			items[i] = value.List().Get(i).String()
			if kind == protoreflect.MessageKind {
				items[i] = formatMessage(value.List().Get(i).Message())
			}
		}
		return strings.Join(items, ",")
	case field.HasPresence() && !m.Has(field):
		return ""
	case kind == protoreflect.MessageKind:
		return formatMessage(value.Message())
	case kind == protoreflect.BoolKind && value.Bool():
		return "yes"
	case kind == protoreflect.BoolKind:
		return "no"
	case kind == protoreflect.EnumKind:
		return keyword(field.Enum(), value.Enum())
	default:
		return value.String()
	}
}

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
			"OptionalNumber": "NUMBER|none"}[field.Message().Name()]
	case kind == protoreflect.BoolKind:
		return "yes|no"
	case kind == protoreflect.EnumKind:
		return strings.Join(keywords(field.Enum())[1:], "|")
	default:
		return "NUMBER"
	}
}
