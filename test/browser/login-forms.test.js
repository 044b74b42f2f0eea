// What appLogin sends for a form, against what Chromium sends with its default button.
import iconv from 'iconv-lite';
import t from 'tap';
import { missing } from '../peers/index.js';
import { navigate, startChromium } from '../support/chromium.js';
import { scene } from '../support/gateway.js';
import { startApp } from '../support/http.js';

const PASSWORD = 'pass é€密';
const SUBMIT = `document.querySelector('[name=user]').value = 'alice';
  document.querySelector('[name=pass]').value = '${PASSWORD}';
  document.querySelector(':is(button, [type=submit], [type=image]):default').click()`;
const FIELDS = '<input name=user><input type=password name=pass>';
const form = (inside = '', attributes = 'method=post action=sent') =>
  `<form ${attributes}>${FIELDS}${inside}<input type=submit></form>`;
const posting = (attributes, inside) => form(inside, `method=post action=sent ${attributes}`);
const FILE = '<input type=file name=key><input type=hidden name=\'a"b\' value="1&#10;2">';

/** Each is a page, or a page with its encoding and the one that its header names. */
const PAGES = {
  'a plain form': form(),
  'a form between table rows': `<table><form method=post action=sent><tr><td>${FIELDS}<button>Go</button></form></table>`,
  'a form inside another': form('<form action=other><input name=a value=1><button></button></form><input name=b>'),
  'a form that ends inside a div': `<form method=post action=sent><div>${FIELDS}</form><input name=a><button></button></div><input name=b>`,
  'a form that ends inside its table': `<div><form method=post action=sent><table><tr><td>${FIELDS}</td></form><td><button name=a></button></table></div><input name=b>`,
  'a div that ends with its cell': `<table><form method=post action=sent><tr><td><div>${FIELDS}<button></button></form></table><input name=b>`,
  'the form attribute': `<button form=f name=first value=1></button>${posting('id=f', '<input name=a form=""><input name=b form=none><input name=c>')}<input form=f name=d>`,
  'a disabled fieldset': form(
    '<fieldset disabled><legend><input name=a></legend><legend><input name=b></legend><fieldset><legend><input name=c></legend></fieldset><input name=otp required><input type=password name=new></fieldset><fieldset><input name=d></fieldset>',
  ),
  'what is not shown': form(
    '<template><input name=a></template><noscript><input name=b></noscript><!-- <input name=c> -->',
  ),
  'a select': form(
    '<select name=a><option disabled>1<option>2<option>3</select><select name=b><option selected>1<option selected>2</select><select name=c></select><select name=d multiple><option selected>1<option>2<option selected>3</select>',
  ),
  'a list box': form('<select name=a size=3><option>1</select><select name=b size=1><option>1</select>'),
  'disabled options': form(
    '<select name=a><option selected disabled value="">Choose<option>1</select><select name=b><optgroup disabled><option>1</optgroup><option>2</select>',
  ),
  "an option's text": form(
    '<select name=a><option>\n &nbsp;A \n B\u3000</select><select name=b><option><b>A</b> B</select>',
  ),
  'a script in an option': form('<select name=a><option>1<script>var a</script></select>'),
  'a select that never ends': form('<select name=a><option>1<input name=b><datalist><option selected>2</datalist>'),
  'a disabled radio button': form('<input type=radio name=a checked><input type=radio name=a checked disabled>'),
  'a textarea': form('<textarea name=a>\n1\r\n2 <b>&amp;\n</textarea><textarea name=b></textarea>'),
  'radio buttons': form(
    '<input type=radio name=a value=1 checked><input type=radio name=a value=2 checked><input type=radio name=a value=3><input type=checkbox name=b checked><input type=checkbox name=b value=2 checked>',
  ),
  'values with line breaks': form(
    '<input name=a value="1\n2"><input type=hidden name=b value="1\n2"><input type=email name=c value=" a@b.c "><input type=odd name=d value=" 1\n">',
  ),
  sliders: form(
    [
      '',
      'min=1 max=4',
      'value=200',
      'value=x max=-1',
      'value=2.5',
      'min=0 max=1 step=0.1 value=0.35',
      'max=5 step=any',
      'min=0 step=60 value=99',
    ]
      .map((attributes) => `<input type=range name=a ${attributes}>`)
      .join(''),
  ),
  'colours and numbers': form(
    '<input type=color name=a><input type=color name=b value=#ABCDEF><input type=number name=c value=x><input type=number name=d value=1.50>',
  ),
  dirname: `<html dir=rtl>${form(
    '<input name=a dirname=a.dir><div dir=ltr><input type=hidden name=b dirname=b.dir><textarea name=c dir=rtl dirname=c.dir></textarea></div><input type=tel name=d dirname=d.dir><input dirname=e.dir><input type=checkbox checked name=f dirname=f.dir>',
  )}`,
  'a button with no value': form('<input type=submit name=go>'),
  'a button of an unknown type': form(
    '<button type=button name=a></button><button type=text name=b value=1></button><button type=password name=c></button>',
  ),
  'an image button': form('<input type=image name=go>'),
  'an image button with no name': form('<input type=image>'),
  "a button's own action": form(
    '<button formaction="sent?b" formmethod=POST formenctype=multipart/form-data></button>',
    'action=other',
  ),
  'a GET': form('', 'action="sent?dropped=1"'),
  'a field for the charset': [form('<input type=hidden name=_charset_>'), 'gbk'],
  'a file field': form(FILE),
  multipart: posting('enctype=MULTIPART/form-data', FILE),
  'plain text': posting('enctype=text/plain', FILE),
  'accept-charset': posting('accept-charset="nothing gb2312 utf-8"'),
  'accept-charset of Latin-1': posting('accept-charset=ISO-8859-1'),
  'accept-charset of ASCII': posting('accept-charset=us-ascii'),
  'accept-charset of UTF-16': [posting('accept-charset=utf-16'), 'gbk'],
  'a page in Latin-1': [form('<input type=hidden name=a value=ü>'), 'iso-8859-1'],
  'a charset late in the head': [
    `<head><!--${' '.repeat(2000)}--><meta charset=big5></head>${form('<input name=a value=登入>')}`,
    'big5',
    '',
  ],
  'a charset after a script and other tags': [
    `<head><script><!--\n/*${' '.repeat(2000)}<body>*/</script><meta name=keywords content="charset, x"><meta charset=big5></head>${form()}`,
    'big5',
    '',
  ],
  'an XML declaration': [`<?xml version="1.0" encoding="big5"?>${form()}`, 'big5', ''],
  'an XML declaration and a charset': [`<?xml version="1.0" encoding="big5"?><meta charset=gbk>${form()}`, 'gbk', ''],
  'two types': [form(), 'big5', 'iso-8859-1, text/html; charset=big5'],
  'a charset with a dot': [form(), 'latin1', 'ansi_x3.4-1968'],
  'GB18030 that is called GBK': [form('<input type=hidden name=a value=𠮷>'), 'gb18030', 'gbk'],
  'UTF-8 that is called Latin-1': [form('<input type=submit name=go value=提交&#xfffd;>'), 'utf-8', 'iso-8859-1'],
  'EUC-JP': [form(), 'euc-jp'],
  "the action's query": [form('', 'method=post action="sent?to=首页"'), 'gbk'],
  'a base': `<base target=_self><base href=deep/><base href=other/>${form()}`,
  'a base above the route': `<base href=/>${form('', 'method=post action=app/sent')}`,
  'a base, and no action': `<base href=deep/>${form('', 'method=post action=" "')}`,
};

await t.test('a form is sent as Chromium sends it', { skip: missing('chromium') }, async (t) => {
  const pages = Object.entries(PAGES);
  const sent = [];
  async function handle(req, res) {
    const body = Buffer.concat(await req.toArray()).toString('latin1');
    const type = req.headers['content-type'] ?? '';
    const boundary = /boundary=(.*)/.exec(type)?.[1] ?? 'BOUNDARY';
    if (body || req.url.includes('pass='))
      sent.push(`${req.method} ${req.url} ${type}\n${body}`.replaceAll(boundary, '_'));
    const [text, encoding = 'utf-8', named = encoding] = [pages[parseInt(req.headers.host.slice(1))][1]].flat();
    res
      .writeHead(200, { 'Content-Type': `text/html${named && `; charset=${named}`}` })
      .end(iconv.encode(text, encoding));
  }
  const app = await startApp(t, (req, res) => void handle(req, res));
  const appLogin = { page: '/app/login', password: PASSWORD };
  const urlOf = (index) => `http://p${index}.example.org/app`;
  const routes = () => pages.map((_, index) => ({ from: urlOf(index), to: `${app.url}/app`, appLogin }));
  const { gateway } = await scene(t, { app, routes });
  const { page } = await (await startChromium(t, { '*.example.org': new URL(app.url).host })).open();

  for (const [index, [name]] of pages.entries()) {
    await page.goto(`${urlOf(index)}/login`);
    await navigate(page, () => page.evaluate(SUBMIT));
    const expected = sent.splice(0);
    await gateway.browser().go(`${urlOf(index)}/`);
    t.strictSame(sent.splice(0), [expected[0]], name);
  }
});
