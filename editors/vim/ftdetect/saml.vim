autocmd BufRead,BufNewFile *.saml,*.osaml set filetype=saml
autocmd BufRead,BufNewFile *.prism,*.nm,*.sm,*.pctl,*.csl set filetype=prism
" Perl and MSBuild have these extensions too, so the text decides.
autocmd BufRead *.pm if search('^\s*endmodule\>', 'nw') | set filetype=prism | endif
autocmd BufRead,BufNewFile *.props,*.prop if getline(nextnonblank(1)) !~# '^\s*<' | set filetype=prism | endif
