-- How text becomes a date or a number. DuckDB's own casts accept too much ('1_000', 'infinity'),
-- so each cast stands behind a pattern.

create macro tidy(x) as trim(regexp_replace(x, '[\s\p{Z}\x{FEFF}\x{200B}]+', ' ', 'g'));

create macro is_blank(x) as
    case when x is null or x = '' then true else tidy(x) in ('', 'NULL', 'null', 'NA', 'N/A', 'n/a', '\N') end;

create macro is_dash(x) as regexp_full_match(tidy(x), '[-–—]');

create macro is_total(x) as regexp_matches(
    lower(tidy(x)),
    '^[*\s]*(grand |sub-?)?(totals?|sum|summe|gesamt|gesamtsumme|gesamtergebnis|insgesamt|totaal|totale|totalt|'
    || 'totaux|summa|suma|somma|razem|celkem|ukupno|yhteensä|összesen|i alt)([^a-zà-ÿ\d_]|$)|\s(total|ergebnis)$'
);

-- The period's number, as methods/periods.py counts them.
create macro month_number(day) as year(day) * 12 + month(day) - 1;

-- The start of a day, in months and their fractions.
create macro in_months(day) as month_number(day) + (day(day) - 1) / day(last_day(day));

-- Of a row of policy_rows.sql. A negative row that cancels the policy takes the premium off, so a cancellation_date
-- must not do so again.
create macro last_day_earned(expiry_date, cancellation_date, cancelled_after) as
    case when cancelled_after <= cancellation_date then expiry_date else least(expiry_date, cancellation_date) end;

-- The days of a policy's instalments, counted from `today` like its start. They are whole months apart if its term
-- divides so, and else equal days apart. A month has 30.4375 days on average.
create macro whole_months(term) as round(term / 30.4375)::integer;
create macro days_of_instalments(instalments, start_day, term, today) as list_transform(range(instalments), lambda k: case
    when whole_months(term) % instalments = 0 and abs(term - whole_months(term) * 30.4375) < 3
    then (today + start_day::integer + to_months((k * whole_months(term) // instalments)::integer))::date - today
    else start_day + round(k * term / instalments)::integer
end);

-- A part's share of a whole, between nil and all of it.
create macro share_within(part, whole) as least(greatest(coalesce(part::double / nullif(whole::double, 0), 0), 0), 1);

-- A sum that doesn't depend on the order of the rows.
create macro exact_sum(x) as sum(x::decimal(38, 12))::double;

-- Dates ------------------------------------------------------------------------------------------

create macro plausible(day) as case when day between date '1920-01-01' and date '2150-12-31' then day end;

create macro is_mistyped_year(x) as regexp_full_match(tidy(x), '\d{4}') and tidy(x) not between '1920' and '2150';

create macro month_named(word) as (
    list_position(
        list_transform(
            ['jan|jän|ene|gen', 'feb|f[eé]v', 'm[aä]r|mrz|mrt|maa', 'apr|avr|abr', 'ma[yijg]|mei', 'jun|juin|giu',
             'jul|juil|lug', 'aug|ao[uû]|ago', 'se[pt]', 'o[ckt]t', 'nov', 'd[eé][cz]|dic'],
            lambda start: regexp_matches(word, '^(' || start || ')')
        ),
        true
    )::varchar
);

create macro day_of(y, m, d) as try_cast(
    case length(y) when 4 then y when 2 then case when y < '69' then '20' else '19' end || y end
    || '-' || m || '-' || d
    as date
);

-- The three parts of a date, without its time of day.
create macro date_parts(x) as regexp_extract(
    regexp_replace(
        regexp_replace(
            -- A time that is written with points, or a word for "year", can only follow a whole date.
            regexp_replace(
                lower(tidy(x)),
                '^(\d+[-/.]\w+[-/.]\d+)([ -]([01]?\d|2[0-3])\.[0-5]\d(\.[0-5]\d(\.\d+)?)? ?([ap]m)?| ?[гr]\.?)$', '\1'
            ),
            '(t|,? |:)([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(:?\d\d)?)?$', ''
        ),
        '^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?,? |(\d)(st|nd|rd|th)\b', '\6', 'g'
    ),
    '^(?:(\d{1,4}|[a-zà-ÿ]{3,10})([-/.] ?| )(\d{1,2}|[a-zà-ÿ]{3,10})(?:[-/.,] ?| )(\d{1,4})\.?'
    || '|(\d{1,2})([a-z]{3})(\d{4}|\d\d)|(\d{8})(?:\.0+)?|(\d{5})(?:[.,]\d+)?)$',
    ['a', 'mark', 'b', 'c', 'sas_day', 'sas_month', 'sas_year', 'compact', 'serial']
);

create macro date_from(p, day_order) as plausible(case
    when p.serial <> '' then
        case when day_order = 'excel' then date '1899-12-30' + p.serial::integer end
    when p.compact <> '' then coalesce(
        plausible(day_of(p.compact[1:4], p.compact[5:6], p.compact[7:8])),
        case day_order
            when 'dmy' then day_of(p.compact[5:8], p.compact[3:4], p.compact[1:2])
            when 'mdy' then day_of(p.compact[5:8], p.compact[1:2], p.compact[3:4])
        end)
    when p.sas_day <> '' then day_of(p.sas_year, month_named(p.sas_month), p.sas_day)
    when p.a >= 'a' then day_of(p.c, month_named(p.a), p.b)
    when p.b >= 'a' then
        case when length(p.a) = 4 or day_order = 'ymd' and length(p.c) <= 2 then day_of(p.a, month_named(p.b), p.c)
        else day_of(p.c, month_named(p.b), p.a) end
    when length(p.a) = 4 then day_of(p.a, p.b, p.c)
    when day_order = 'dmy' then day_of(p.c, p.b, p.a)
    when day_order = 'mdy' then day_of(p.c, p.a, p.b)
    when day_order = 'ymd' and length(p.c) <= 2 then day_of(p.a, p.b, p.c)
end);

-- The year, and the month or quarter, of a date that names no day.
create macro period_parts(x) as regexp_extract(
    lower(tidy(x)),
    '^(?:(\d{4})(?:(?:[-/ ]|-?m)(\d\d?)|\.?(\d\d)|[-/ ]?q?([1-4]))?|(\d\d?)[-/.] ?(\d{4})'
    || '|([a-zà-ÿ]{3,10})\.?[-/ ]?(\d{4}|\d\d)|q([1-4])[-/ ]?(\d{4}))$',
    ['year', 'marked', 'joined', 'quarter', 'month_first', 'year_last', 'name', 'year_of_name', 'quarter_first', 'of']
);

create macro first_day_of(p, period) as plausible(day_of(
    p.year || p.year_last || p.year_of_name || p."of",
    case period
        when 'month' then coalesce(month_named(p.name), p.marked || p.joined || p.month_first)
        when 'quarter' then (3 * try_cast(p.marked || p.quarter || p.quarter_first as integer) - 2)::varchar
        when 'year' then case when p.year <> '' and p.marked || p.joined || p.quarter = '' then '1' end
    end,
    '1'
));

create macro is_iso_date(x) as x like '____-__-__';
create macro iso_date(x) as plausible(try_cast(x as date));

-- Numbers ----------------------------------------------------------------------------------------

-- A ledger writes DR after a positive amount, and CR after a negative one.
create macro without_debit_or_credit(x) as
    regexp_replace(regexp_replace(x, '(?i)(\d.*?) ?cr\.?$', '\1-'), '(?i)^([^-(]*\d[^-(]*?) ?dr\.?$', '\1');

-- A number's sign, currency and digits, wherever the first two stand.
create macro number_parts(x) as regexp_extract(
    -- A dash after the decimal mark stands for no cents.
    regexp_replace(translate(without_debit_or_credit(tidy(x)), '−–—’', '---'''), '(\d[.,])--?', '\100'),
    replace(
        '^([-+(]?) ?(SIGN)? ?([-+(]?) ?([\d.,](?:[\d., '']*[\d.,])?(?:[eE][-+]?\d+)?)? ?([-)]?) ?(SIGN)? ?([-)%]?)$',
        'SIGN',
        '(?:US|A|C)?\$|[€£¥₹₺₽]|[Kk]r\.?|zł|Kč|Ft|KM|lei|лв\.?|S?Fr\.?|EUR|USD|GBP|CHF|SEK|NOK|DKK|ISK|PLN|CZK|HUF|'
        || 'RON|BGN|HRK|RSD|BAM|TRY|AUD|CAD|NZD|JPY|CNY|HKD|SGD|INR|ZAR|BRL|MXN'
    ),
    ['open', 'before', 'inner_open', 'digits', 'inner_close', 'after', 'close']
);

create macro currency_of(p) as p.before || p.after;

-- The digits with a decimal point and no thousands marks, if they are written with a point.
create macro pointed(digits) as case when regexp_full_match(
    digits,
    '\d+\.?\d*|\.\d+|[1-9]\d{0,2}((,\d{3})+|( \d{3})+|(''\d{3})+)(\.\d*)?|[1-9]\d?(,\d\d)+,\d{3}(\.\d*)?'
    || '|\d+[eE][-+]\d+|\d+\.\d+[eE][-+]?\d+'
) then regexp_replace(digits, '[, '']', '', 'g') end;

create macro number_from(p, decimal_mark, per_cent) as
    case p.open || p.inner_open || '#' || p.inner_close || p.close
        when '#' then '' when '+#' then '' when '-#' then '-' when '#-' then '-' when '(#)' then '-'
        when '#%' then case when per_cent then '' end
        when '-#%' then case when per_cent then '-' end
    end
    || case
        -- Accountants write nil as a dash.
        when p.digits = '' then case when p.open || p.inner_open || p.inner_close || p.close = '-' then '0' end
        when decimal_mark = '.' or regexp_matches(p.digits, '^\d+\.\d+[eE]') then pointed(p.digits)
        when decimal_mark = ',' then pointed(translate(p.digits, '.,', ',.'))
        when not regexp_matches(p.digits, '[.,]') then pointed(p.digits)
    end
    || case when p.close = '%' then 'e-2' else '' end;
