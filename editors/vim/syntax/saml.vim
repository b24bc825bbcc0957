" SAML, PRISM's language and properties. Most keywords are free as names, so they count only where they fit.
if exists('b:current_syntax')
  finish
endif

syntax keyword samlKeyword const constant formula label module endmodule init endinit rewards endrewards
syntax keyword samlKeyword endparam endsystem endtemplate time_step
syntax keyword samlKeyword pt_persistent_failure_module pt_transient_failure_module
syntax keyword samlKeyword pd_persistent_failure_module pd_transient_failure_module
syntax keyword samlKeyword endpt_persistent_failure_module endpt_transient_failure_module
syntax keyword samlKeyword endpd_persistent_failure_module endpd_transient_failure_module
syntax keyword samlType int double bool dtmc mdp ctmc probabilistic nondeterministic stochastic
syntax keyword samlBoolean true false
syntax match samlKeyword /\v^\s*\zs<(import|failure|param|template|instance|global|system|minimize|maximize|require|rate|prob)>\ze(\s+[[:alnum:]"(!]|\s*$)/
syntax match samlKeyword /\v<(failure_rate|repair_rate|demand|failure_probability)>\ze(\s+\w+)?\s*:\=/
syntax match samlKeyword /\v<(else)>\ze\s*-\>/
syntax match samlKeyword /\v<(choice|weighted|in)>\ze\s*[[(]/
syntax match samlKeyword /\v<(per|step)>\ze\s+\w/
syntax match samlKeyword /\v<(mttr|tested|every|first|latent|initially|phases|share|probability|for)>\ze\s+[[:alnum:](]/
syntax match samlKeyword /\v<(transient|continuous)>\ze\s*;/
syntax match samlFunction /\v<(min|max|floor|ceil|round|pow|mod|log|exp|ln|sqrt|abs|func)>\ze\s*\(/
syntax match samlFunction /\v<(count|filter|percentile|lower_bound|upper_bound)>\ze\s*\(/
syntax match samlQuery /\v<%([PRST]|Freq)%(min|max){0,2}>\ze(\{[^}]*\})?\w*\s*(\=\s*\?|[<>]\=?[^[;:&|]+\[)/
syntax match samlQuery /\v<[AE]\ze\s*\[|(\[\s*)@<=[XFGCIS]>|\s@<=[UW]>/
syntax match samlNumber /\v<\d+(\.\d+)?([eE][+-]?\d+)?/
syntax match samlAssigned /\h\w*'/
syntax match samlString /"[^"]*"/
syntax match samlComment +//.*+ contains=@Spell
syntax region samlComment start=+/\*+ end=+\*/+ contains=@Spell
syntax region samlArchitecture matchgroup=samlKeyword start=/\v^\s*<(architecture)>/ end=/\v<(endarchitecture)>/ contains=samlPart,samlKeyword,samlNumber,samlFunction,samlComment
syntax keyword samlPart contained host bus component call exit speed failure_rate connects data_rate on workload start weight data
syntax sync minlines=500

highlight default link samlKeyword Keyword
highlight default link samlPart Keyword
highlight default link samlType Type
highlight default link samlBoolean Boolean
highlight default link samlFunction Function
highlight default link samlQuery Special
highlight default link samlNumber Number
highlight default link samlAssigned Identifier
highlight default link samlString String
highlight default link samlComment Comment

let b:current_syntax = 'saml'
