# shellcheck shell=bash
# Completes commands and options from the program's own help, and anything else as a file name.
_cvpki() {
    local program=${COMP_WORDS[0]} words=() offers name i
    for ((i = 1; i < COMP_CWORD; i++)); do
        case ${COMP_WORDS[i]} in
        --config) ((i++)) ;;
        -*) ;;
        *) words+=("${COMP_WORDS[i]}") ;;
        esac
    done
    [[ ${COMP_WORDS[COMP_CWORD - 1]} != --config ]] || return 0

    local typed="${words[*]}${words[*]:+ }" current=${COMP_WORDS[COMP_CWORD]}
    while read -r name; do
        if [[ $typed == "$name "* && $current == -* ]]; then
            read -ra words <<<"$name"
            offers=$("$program" "${words[@]}" --help | awk '/^  -/ { print $1 }')
        elif [[ $name == "$typed"* ]]; then
            name=${name#"$typed"}
            offers+=" ${name%% *}"
        fi
    done < <("$program" --help | awk -F '  +' '/^  [a-z]/ { print $2 }')
    [[ $current != -* ]] || offers+=" --config --json --help"
    mapfile -t COMPREPLY < <(compgen -W "$offers" -- "$current" | sort -u)
}
complete -o default -F _cvpki cvpki
