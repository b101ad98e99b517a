"""Compiles a section: a copy of its method's rules, with the settings filled in."""

from ...diagnostics import listing, plan_error, suggestion
from ...graph.nodes import ONE, ZERO, Check, Ref
from ...graph.units import ANY, Unit
from ...syntax import tree
from ..codes import Names
from ..loading.modules import dotted, where_in_library
from ..loading.outline import Outline
from ..loading.releases import history
from .calls import setting_value
from .expressions import add_presence, presence
from .scope import Items, Scope, Section, Thing
from .vocabulary import resolve_type


def section(host: Scope, statements: list[tree.Section]) -> Thing:
    written = statements[0]
    name = written.name.name
    methods = lineage(host, written.kind, written.method)
    if methods[0] in host.within:
        message = f"the method `{methods[0].name.name}` holds a section of itself"
        raise plan_error(Names.RECURSIVE, message, written.span, "move the shared rules into a function")
    host.context.spend(written.span, 10 + sum(len(method.body) for method in methods))
    outline = _outline(methods)
    site = host.site if written.span.source.library and host.site else written.name.span
    scope = Scope(
        host.context, outline, prefix=f"{host.prefix}{name}.", suffix=host.suffix, site=site, host=host
    )
    scope.within = (*host.within, methods[0])
    scope.settings = _given(written, outline, host.outline.inherited.get(name, ()))
    return Section(
        name, scope, written.kind.name, tuple(method.name.name for method in methods), written.span
    )


def _outline(methods: list[tree.Method]) -> Outline:
    outline = Outline().add(methods[-1].body, "method")
    for position in reversed(range(len(methods) - 1)):
        source, parent = methods[position].span.source, methods[position + 1]
        is_handover = not source.library and source is not parent.span.source and not outline.shipped
        if is_handover and (released := history(parent.span.source, parent)):
            outline.date_names(released, [each.span.source for each in methods[position + 1 :]])
        outline.add(methods[position].body, "method")
    return outline


def setting(scope: Scope, statements: list[tree.Setting]) -> Thing:
    written, name = statements[0], statements[0].name.name
    given = scope.settings.get(name)
    assert scope.host is not None
    if written.moment:
        _require_moment(scope, written.moment)
    if written.optional and written.type:
        default = written.default
        is_column = isinstance(default, tree.Attribute) and dotted(default.owner) == "member"
        is_set = bool(
            given or (default and not (is_column and not scope.context.member.has(dotted(default)[7:])))
        )
        add_presence(scope, name, ONE if is_set else ZERO, written.span, "setting")
        if not is_set:
            unit = resolve_type(scope, written.type).unit
            column = f", or the column `{dotted(default)[7:]}` in `members`" if default else ""
            unset = Check(
                ZERO,
                ZERO,
                f"`{scope.prefix[:-1]}` needs its setting `{name}` here{column}",
                span=written.span,
            )
            return scope.add(
                name, unset, ANY if unit.money and not unit.currency else unit, written.span, role="setting"
            )
    thing = setting_value(scope, written, scope.host, given.value if given else None)
    if written.optional and (source := _handed_on(scope, name)):
        add_presence(scope, name, source, written.span, "setting")
    return thing


def _require_moment(scope: Scope, name: tree.Name) -> None:
    known = scope.context.module.moments
    if name.name not in known:
        hint = suggestion(name.name, known) or f"the moments are {listing(known)}"
        raise plan_error(Names.UNKNOWN, f"there is no moment `{name.name}`", name.span, hint)


def _handed_on(scope: Scope, name: str) -> Ref | None:
    """Whether another optional setting is given, if that is all that this one is set to."""
    rules = scope.context.rules
    body = rules[scope.rule_name(name)].body if scope.rule_name(name) in rules else None
    if (
        isinstance(body, Ref)
        and presence(body.rule) in rules
        and rules[presence(body.rule)].role == "setting"
    ):
        return Ref(presence(body.rule))
    return None


def sections(scope: Scope, expr: tree.Sections, _: Unit | None) -> Thing:
    found = of_kind(scope, expr.kind.name)
    known = {kind for home in scope.context.scopes.values() for kind, _ in home.outline.methods}
    if expr.every and (found or expr.kind.name in known or expr.span.source.library):
        return Items(tuple(found))
    if len(found) == 1:
        return found[0]
    kind = expr.kind.name
    span = scope.site if expr.span.source.library and scope.site else expr.span
    if found:
        message = f"this needs the plan's `{kind}` section, and there are several"
        hint = f"name one of {listing(each.name for each in found)} in the section's settings"
        raise plan_error(Names.AMBIGUOUS, message, span, hint)
    hint = suggestion(kind, known - {kind}) or f"add one, as `{kind} NAME: METHOD {{ ... }}`"
    raise plan_error(Names.UNKNOWN, f"this needs a `{kind}` section, and the plan has none", span, hint)


def of_kind(scope: Scope, kind: str) -> list[Section]:
    """The sections of the nearest scope that has any: a method's, a test's, or the plan's."""
    near: Scope | None = scope
    while near:
        names = [written.name.name for written in near.outline.sections() if written.kind.name == kind]
        if names:
            return [thing for name in names if isinstance(thing := near.own(name), Section)]
        near = near.host or near.parent or (scope.context.root if near is not scope.context.root else None)
    return []


def lineage(
    scope: Scope, kind: tree.Name, path: tree.Expr, seen: tuple[tree.Method, ...] = ()
) -> list[tree.Method]:
    method = _method(scope, kind, path)
    if method in seen:
        raise plan_error(
            Names.RECURSIVE, f"the method `{method.name.name}` extends itself", path.span, "remove `extends`"
        )
    return [method, *(lineage(scope, kind, method.extends, (*seen, method)) if method.extends else [])]


def _method(scope: Scope, kind: tree.Name, path: tree.Expr) -> tree.Method:
    name = path.name if isinstance(path, tree.Attribute) else path
    assert isinstance(name, tree.Name)
    key = kind.name, name.name
    if isinstance(path, tree.Attribute):
        module = scope.namespace(tree.Name(path.owner.span, dotted(path.owner)))
        home = module.scope if module and key in module.scope.outline.methods else None
    else:
        home = scope.nearest(name, lambda home: key in home.outline.methods, f"method {kind.name}")
    if home:
        return home.outline.methods[key]
    known = [each for home in scope.visible(path.span) for each in home.outline.methods]
    same_kind = [method for its_kind, method in known if its_kind == kind.name]
    if same_kind:
        hint = (
            suggestion(name.name, same_kind)
            or where_in_library(name.name)
            or f"there are {listing(same_kind)}"
        )
    else:
        hint = suggestion(kind.name, {its_kind for its_kind, _ in known}) or where_in_library(name.name)
    hint = hint or f"import it, or write `method {kind.name} {name.name} {{ ... }}`"
    raise plan_error(Names.UNKNOWN, f"there is no {kind.name} method `{dotted(path)}`", path.span, hint)


def _given(
    written: tree.Section, outline: Outline, inherited: tuple[tree.Assignment, ...]
) -> dict[str, tree.Assignment]:
    settings = {
        name: first for name, (first, *_) in outline.values.items() if isinstance(first, tree.Setting)
    }
    given: dict[str, tree.Assignment] = {}
    for assignment in written.settings:
        name, span = dotted(assignment.target), assignment.target.span
        if name not in settings:
            hint = suggestion(name, settings) or f"its settings are {listing(settings, 30)}"
            raise plan_error(
                Names.UNKNOWN_SETTING, f"`{dotted(written.method)}` has no setting `{name}`", span, hint
            )
        if name in given:
            raise plan_error(Names.DEFINED_TWICE, f"`{name}` is set twice", span, "remove one")
        given[name] = assignment
    given = {dotted(old.target): old for old in inherited if dotted(old.target) in settings} | given
    missing = [
        name
        for name, setting in settings.items()
        if name not in given and not (setting.default or setting.optional)
    ]
    if missing:
        doc = settings[missing[0]].span.doc.partition("\n")[0]
        hint = f"add `{missing[0]} = ...`" + (f": {doc}" if doc else "")
        raise plan_error(
            Names.MISSING_SETTING, f"`{written.name.name}` lacks {listing(missing)}", written.name.span, hint
        )
    return given
