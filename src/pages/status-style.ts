export const STATUS_STYLE = `
body{place-items:start center}
main{max-width:68rem;margin:0}
h2{margin:2rem 0 .5rem;font-size:1.1rem}
.bar{display:flex;flex-wrap:wrap;gap:.5rem;align-items:center}
.bar input:not([type=checkbox]){flex:1;width:auto;min-width:10rem;margin:0;padding:.35rem .6rem}
.bar button,.bar .button,td button{display:inline-block;width:auto;margin:0;padding:.3rem .7rem;font-size:.85rem;white-space:nowrap}
.charts{display:grid;grid-template-columns:repeat(auto-fit,minmax(15rem,1fr));gap:1.5rem;margin-top:1.5rem}
figure{margin:0}
figcaption{color:var(--soft);font-size:.9rem}
figcaption b{font-size:1.4rem;margin-right:.3rem}
svg{width:100%;height:4rem;fill:var(--accent);border-bottom:1px solid var(--line)}
.errors svg{fill:var(--bad)}
.table{overflow-x:auto}
table{width:100%;min-width:36rem;border-collapse:collapse;font-size:.9rem}
th{text-align:left;color:var(--soft);font-weight:600}
th,td{padding:.4rem 1rem .4rem 0;border-bottom:1px solid color-mix(in srgb,var(--line) 40%,transparent);overflow-wrap:break-word}
time{white-space:nowrap;font-variant-numeric:tabular-nums}
.up{color:#1a8a48}.down{color:var(--bad)}
`;
